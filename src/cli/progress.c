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

static const char *stage_name(const search *s) {
    static const char *const names[] = {"short run", "running on", "split", "merge",
                                        "finishing", "finishing",  "done"};
    return s->plan.plain ? "plain" : names[s->stage];
}

void progress_show(progress *p, const standing *now) {
    const search *s = now->search;
    const solution *run = &s->run.now;
    if (iterations_of(run) == 0)
        return;
    double elapsed = MPI_Wtime() - p->began, gained = now->fraction - p->first_fraction;
    double rate = (double)(now->passes - p->first_pass) / fmax(elapsed, 1e-6);
    char left[64] = "", line[320];
    if (gained > 0 && elapsed > 0.3)
        (void)snprintf(left, sizeof left, ", about %s left",
                       format_duration(elapsed * (1 - now->fraction) / gained).text);
    double residual = last_residual(run);
    if (p->style == PROGRESS_LINES) {
        (void)snprintf(line, sizeof line,
                       "%6s %3.0f%%  %s, start %zu (%s), iteration %zu: log-likelihood %.3f, "
                       "residual %.1e, %.*f iterations/s%s",
                       format_duration(elapsed).text, 100 * now->fraction, now->place,
                       count_starts(&s->starts), stage_name(s), iterations_of(run),
                       run->log_likelihood, residual, rate < 10 ? 2 : 0, rate, left);
        p->next = elapsed + fmin(fmax(elapsed / 2, 1), 60);
    } else {
        size_t columns = terminal_columns();
        columns = min_size(columns ? columns : 120, sizeof line);
        int width = columns >= 110 ? 16 : 0, filled = (int)(now->fraction * width);
        (void)snprintf(line, columns,
                       "%.*s%.*s%s%2.0f%%%s | %s start %zu it %zu | LL %.8g res %.0e | %.3g it/s",
                       filled, "################", width - filled, "................",
                       width ? " " : "", 100 * now->fraction, left, now->place,
                       count_starts(&s->starts), iterations_of(run), run->log_likelihood, residual,
                       rate);
        p->next = elapsed + 0.1;
    }
    show_status(line, p->style == PROGRESS_BAR);
}
