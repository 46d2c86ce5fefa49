#include "cli/driver.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/console.h"
#include "cli/signals.h"
#include "cli/summary.h"
#include "io/hdf5/checksum.h"
#include "io/hdf5/write.h"

/* Work of more than this many seconds is checkpointed before the output is attempted. */
static const double WORTH_SAVING = 5;

/* What a rank wants to happen next, by rising priority. A signal adds its number to the last. */
enum { GO_ON, SAVE, STOP_FOR_PASSES, STOP_FOR_TIME, STOP_FOR_SIGNAL };

static mfgmix_status open_checkpoint(driver *d) {
    const launch *l = d->launch;
    mfgmix_status status = MFGMIX_OK;
    const char *given = value_of(&l->args, "checkpoint");
    char *beside = format_string(&status, "%s.ckpt", value_of(&l->args, "output"));
    status = agree(l->ranks, status);
    if (!status)
        status = check_not_an_input(l, given ? given : beside);
    if (!status)
        status = checkpoint_open(l->ranks, given ? given : beside, &d->checkpoint);
    free(beside);
    if (!status)
        status = check_not_an_input(l, d->checkpoint.previous);
    if (!status && d->checkpoint.exists && !is_on(&l->args, "resume"))
        return bad_input("%s: a checkpoint of an earlier run exists; give --resume to continue it, "
                         "or delete it and %s to start afresh",
                         d->checkpoint.output.path, d->checkpoint.previous);
    return status;
}

mfgmix_status driver_open(launch *l, driver *d) {
    *d = (driver){.launch = l, .saved_at_pass = SIZE_MAX};
    int style = PROGRESS_AUTO;
    bool csv = false;
    mfgmix_status status = read_schedule(&l->args, &d->when);
    if (!status)
        status = choice_of(&l->args, "progress", &style);
    d->style = is_on(&l->args, "quiet") || l->ranks.rank ? PROGRESS_NONE : (progress_style)style;
    if (!status)
        status = output_is_csv(&l->args, false, &csv);
    if (!status)
        status = lock_output(l, "output", &d->output);
    return status ? status : open_checkpoint(d);
}

void driver_close(driver *d) {
    output_release(&d->output);
    checkpoint_close(&d->checkpoint);
}

static mfgmix_status check_output_is_complete(const driver *d, const job *work) {
    const launch *l = d->launch;
    const char *path = d->output.path;
    bool verified = false;
    mfgmix_status status = verify_file(l->ranks, path, false, &verified);
    h5_file file = {0};
    if (!status)
        status = h5_open(path, &file);
    if (!status && !(verified && h5_has_format(&file, work->format)))
        status = bad_input("it is another kind of file");
    if (!status && h5_has_dataset(&file, "assignment") && !is_on(&l->args, "no-responsibilities") &&
        !h5_has_dataset(&file, "responsibility"))
        status = bad_input("it has no responsibilities");
    provenance origin = provenance_of(l);
    if (!status)
        status = check_same_run(&file, &origin, h5_number(&file, ".", "converged", 0) > 0);
    h5_close(&file);
    return agree(l->ranks, status);
}

static mfgmix_status resume(driver *d, const job *work, bool *complete) {
    const launch *l = d->launch;
    if (file_exists(l->ranks, d->output.path)) {
        *complete = !check_output_is_complete(d, work);
        if (!*complete && !is_on(&l->args, "overwrite"))
            return bad_input("%s: already exists, and is not this run's output (%s); give "
                             "--overwrite to replace it",
                             d->output.path, failure_message());
    }
    if (*complete)
        notice(NOTICE_NOTE, "%s is already complete", d->output.path);
    if (!d->checkpoint.exists)
        return MFGMIX_OK;

    snapshot state = work->snapshot(work->self);
    provenance origin = provenance_of(l);
    mfgmix_status status = checkpoint_load(&d->checkpoint, &state, &origin);
    /* A kill may have come between the output and the clearing up. Another run's checkpoint stays.
     */
    if (*complete && !status)
        checkpoint_remove(&d->checkpoint);
    if (*complete || status)
        return *complete ? MFGMIX_OK : status;
    d->saved_at_pass = work->standing(work->self).passes;
    notice(NOTICE_NOTE, "resuming from the checkpoint after pass %zu", d->saved_at_pass);
    return work->reattach(work->self);
}

static mfgmix_status save(driver *d, const job *work, checkpoint *to) {
    snapshot state = work->snapshot(work->self);
    if (state.passes == d->saved_at_pass)
        return MFGMIX_OK;
    double began = MPI_Wtime();
    provenance origin = provenance_of(d->launch);
    mfgmix_status status = checkpoint_save(to, &state, &origin);
    d->save_seconds = MPI_Wtime() - began;
    if (!status)
        d->saved_at_pass = state.passes;
    return status;
}

static mfgmix_status save_or_warn(driver *d, const job *work) {
    mfgmix_status status = save(d, work, &d->checkpoint);
    if (!status || h5_is_broken())
        return status;
    notice(NOTICE_WARNING, "checkpoint %s; the run goes on", failure_message());
    return MFGMIX_OK;
}

/* After a failure to write: tries the checkpoint if `try_own`, then rank 0's temporary folder, and
   adds to the message how to go on. The state is the same on every rank, so one rank can save it.
 */
static mfgmix_status rescue(driver *d, const job *work, bool try_own) {
    communicator ranks = d->launch->ranks;
    char cause[MESSAGE_SIZE], spare[MESSAGE_SIZE / 2];
    (void)snprintf(cause, sizeof cause, "%s", failure_message());
    bool saved = work->standing(work->self).passes == d->saved_at_pass;
    if (saved || (try_own && !h5_is_broken() && !save(d, work, &d->checkpoint)))
        return failure("%s. The work is safe in %s: make room, and run again with --resume", cause,
                       d->checkpoint.output.path);

    const char *folder = getenv("TMPDIR");
    (void)snprintf(spare, sizeof spare, "%s/mfgmix-%ld.ckpt", folder && *folder ? folder : "/tmp",
                   (long)getpid());
    if (ranks.rank == 0 && !h5_is_broken()) {
        checkpoint elsewhere;
        saved = !checkpoint_open(communicator_of(MPI_COMM_SELF), spare, &elsewhere) &&
                !elsewhere.exists && !save(d, work, &elsewhere);
        checkpoint_close(&elsewhere);
    }
    if (saved)
        set_failure_message("%s. The work is safe in %s on the first rank's node: make room, move "
                            "that file to %s, and run again with --resume",
                            cause, spare, d->checkpoint.output.path);
    else
        set_failure_message("%s. %s", cause,
                            d->checkpoint.exists
                                ? "--resume continues from the last good checkpoint"
                                : "No checkpoint could be written either");
    return agree(ranks, MFGMIX_FAILURE);
}

static mfgmix_status stop(driver *d, const job *work, int wish) {
    if (save(d, work, &d->checkpoint))
        return rescue(d, work, false);
    const char *reason = wish == STOP_FOR_PASSES ? "--max-passes"
                         : wish == STOP_FOR_TIME ? "--max-time"
                                                 : stop_signal_name(wish - STOP_FOR_SIGNAL);
    notice(NOTICE_NOTE,
           "stopped by %s after pass %zu, with the checkpoint in %s; run the same "
           "command with --resume to continue",
           reason, d->saved_at_pass, d->checkpoint.output.path);
    d->launch->stopped = true;
    return MFGMIX_OK;
}

typedef struct {
    size_t steps; /* in this launch */
    double last_poll, longest_gap, last_save;
} pace;

/* The clock is read here and nowhere else in a run. It decides when to save, never what is saved.
 */
static int poll_wishes(const driver *d, const job *work, pace *p) {
    const schedule *when = &d->when;
    double now = MPI_Wtime();
    p->longest_gap = fmax(p->longest_gap, now - p->last_poll);
    p->last_poll = now;
    int wish = GO_ON;
    if ((when->every_passes && p->steps % when->every_passes == 0) ||
        (when->every_seconds > 0 && now - p->last_save >= when->every_seconds))
        wish = SAVE;
    if (p->steps == when->most_passes)
        wish = STOP_FOR_PASSES;
    if (when->most_seconds > 0) {
        /* Until a checkpoint has been timed, reckon on ten copies of the model at 100 MB/s. */
        snapshot state = work->snapshot(work->self);
        double guess = (double)model_size(&state.best.model) * 8e-7;
        double needed = 2 * p->longest_gap + 2 * (d->save_seconds > 0 ? d->save_seconds : guess);
        double margin = fmin(0.3 + 0.02 * when->most_seconds, 30);
        if (now - d->launch->began + needed + margin >= when->most_seconds)
            wish = STOP_FOR_TIME;
    }
    if (stop_signal())
        wish = STOP_FOR_SIGNAL + stop_signal();
    return (int)comm_max(d->launch->ranks, wish);
}

static mfgmix_status run_steps(driver *d, const job *work) {
    const schedule *when = &d->when;
    /* A poll costs a message, so tiny problems poll about once a millisecond. */
    size_t poll_every = (size_t)fmin(fmax(1e6 / work->pass_cost, 1), 64);
    standing now = work->standing(work->self);
    progress shown = progress_begin(d->style, &now);
    pace p = {.last_poll = MPI_Wtime(), .last_save = MPI_Wtime()};
    mfgmix_status status = MFGMIX_OK;
    while (!status && !work->is_done(work->self)) {
        status = work->step(work->self);
        p.steps++;
        if (status || work->is_done(work->self))
            break;
        if (progress_is_due(&shown)) {
            now = work->standing(work->self);
            progress_show(&shown, &now);
        }
        bool counted = p.steps == when->most_passes ||
                       (when->every_passes && p.steps % when->every_passes == 0);
        int wish = counted || p.steps % poll_every == 0 ? poll_wishes(d, work, &p) : GO_ON;
        if (wish > SAVE)
            return stop(d, work, wish);
        if (wish == SAVE) {
            status = save_or_warn(d, work);
            p.last_save = p.last_poll = MPI_Wtime();
        }
    }
    clear_status();
    return status;
}

mfgmix_status driver_run(driver *d, const job *work) {
    launch *l = d->launch;
    bool complete = false;
    mfgmix_status status = is_on(&l->args, "resume") ? resume(d, work, &complete) : MFGMIX_OK;
    if (status || complete)
        return status;
    double began = MPI_Wtime();
    status = run_steps(d, work);
    if (status || l->stopped)
        return status;
    if (comm_any(l->ranks, MPI_Wtime() - began > WORTH_SAVING))
        status = save_or_warn(d, work);
    if (!status)
        status = work->write(work->self, l, &d->output);
    if (status)
        return status == MFGMIX_FAILURE ? rescue(d, work, true) : status;
    checkpoint_remove(&d->checkpoint);
    status = summarise_file(l->ranks, d->output.path);
    say("\nWrote %s in %s.\n", d->output.path, format_duration(MPI_Wtime() - l->began).text);
    return status;
}
