#include "cli/progress.h"

#include <math.h>
#include <stdio.h>

#include "cli/console.h"

duration_text format_duration(double seconds) {
    duration_text out;
    long whole = lround(fmin(seconds, 1e9));
    if (seconds < 10)
        (void)snprintf(out.text, sizeof out.text, "%.1fs", seconds);
    else if (whole < 60)
        (void)snprintf(out.text, sizeof out.text, "%lds", whole);
    else if (whole < 3600)
        (void)snprintf(out.text, sizeof out.text, "%ldm%02lds", whole / 60, whole % 60);
    else
        (void)snprintf(out.text, sizeof out.text, "%ldh%02ldm", whole / 3600, whole / 60 % 60);
    return out;
}

progress progress_begin(progress_style style, const standing *now) {
    if (style == PROGRESS_AUTO)
        style = terminal_columns() ? PROGRESS_BAR : PROGRESS_LINES;
    return (progress){style, MPI_Wtime(), 0, now->fraction, now->passes};
}

bool progress_is_due(const progress *p) {
    return p->style != PROGRESS_NONE && MPI_Wtime() - p->began >= p->next;
}

static void describe_task(const standing *now, bool briefly, char *out, size_t size) {
    const search_task *t = now->task;
    const solution *run = t ? &t->run.now : NULL;
    size_t start = t ? t->found.first_start + count_starts(&t->found.starts) : 0;
    if (!t || iterations_of(run) == 0)
        (void)snprintf(out, size, "%s", now->place);
    else if (briefly)
        (void)snprintf(out, size, "%s start %zu it %zu | LL %.8g res %.0e", now->place, start,
                       iterations_of(run), run->log_likelihood, last_residual(run));
    else
        (void)snprintf(out, size,
                       "%s, start %zu (%s), iteration %zu: log-likelihood %.3f, residual %.1e",
                       now->place, start, task_stage_name(t), iterations_of(run),
                       run->log_likelihood, last_residual(run));
}

void progress_show(progress *p, const standing *now) {
    double elapsed = MPI_Wtime() - p->began, gained = now->fraction - p->first_fraction;
    double rate = (double)(now->passes - p->first_pass) / fmax(elapsed, 1e-6);
    char left[64] = "", groups[48] = "", task[256], line[512];
    if (gained > 0 && elapsed > 0.3)
        (void)snprintf(left, sizeof left, ", about %s left",
                       format_duration(elapsed * (1 - now->fraction) / gained).text);
    if (now->groups > 1)
        (void)snprintf(groups, sizeof groups, " in %zu groups", now->groups);
    describe_task(now, p->style == PROGRESS_BAR, task, sizeof task);
    if (p->style == PROGRESS_LINES) {
        (void)snprintf(line, sizeof line, "%6s %3.0f%%  %s, %.*f iterations/s%s%s",
                       format_duration(elapsed).text, 100 * now->fraction, task, rate < 10 ? 2 : 0,
                       rate, groups, left);
        p->next = elapsed + fmin(fmax(elapsed / 2, 1), 60);
    } else {
        size_t columns = terminal_columns();
        columns = min_size(columns ? columns : 120, sizeof line);
        int width = columns >= 110 ? 16 : 0, filled = (int)(now->fraction * width);
        (void)snprintf(line, columns, "%.*s%.*s%s%2.0f%%%s | %s | %.3g it/s%s", filled,
                       "################", width - filled, "................", width ? " " : "",
                       100 * now->fraction, left, task, rate, groups);
        p->next = elapsed + 0.1;
    }
    show_status(line, p->style == PROGRESS_BAR);
}
