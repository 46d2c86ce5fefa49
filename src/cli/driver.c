#include "cli/driver.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/console.h"
#include "cli/deadline.h"
#include "cli/signals.h"
#include "cli/summary.h"
#include "data/weights.h"
#include "io/hdf5/checksum.h"
#include "io/hdf5/write.h"

/* Work of more than this many seconds is checkpointed before the output is attempted. */
static const double WORTH_SAVING = 5;

/* For estimates of time: bytes written in a second, the copies of a model in a checkpoint of one
   group, and the passes that describing a result takes. */
static const double WRITE_RATE = 1e8, MODELS_SAVED = 10, PASSES_TO_DESCRIBE = 20;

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
    if (!status && given)
        status = output_rehearse(&d->checkpoint.output);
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

mfgmix_status driver_resume_weights(driver *d, shard *rows) {
    arguments *args = &d->launch->args;
    if (!d->checkpoint.exists || !lacks_weight_kind(rows) || side_find(&rows->side, AS_STRATUM) ||
        !counted_frequencies(&d->checkpoint))
        return MFGMIX_OK;
    notice(NOTICE_WARNING,
           "the run in %s took the weights as frequencies, and so does the rest of it; if they are "
           "a survey's, start afresh with --weight-kind sampling",
           d->checkpoint.output.path);
    rows->weight_kind = WEIGHTS_FREQUENCY;
    const option_spec *option = NULL;
    mfgmix_status status = find_option(args->command, "weight-kind", &option);
    return agree(rows->ranks,
                 status ? status : set_argument(args, option, "frequency", NULL, NULL));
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
    if (!status && is_released(&file))
        notice(
            NOTICE_WARNING,
            "%s: is from an earlier release, and is left as it is; for this release's statistics "
            "and choice of K, run with --overwrite in place of --resume",
            path);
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

    provenance origin = provenance_of(l);
    mfgmix_status status =
        checkpoint_load(&d->checkpoint, work->pool, work->load_released, &origin);
    /* A kill may have come between the output and the clearing up. Another run's checkpoint stays.
     */
    if (*complete && !status)
        checkpoint_remove(&d->checkpoint);
    if (*complete || status)
        return *complete ? MFGMIX_OK : status;
    d->saved_at_pass = work->pool->passes;
    report_step("resuming from the checkpoint after pass %zu", d->saved_at_pass);
    return MFGMIX_OK;
}

static mfgmix_status gather(driver *d, const job *work) {
    mfgmix_status status = d->is_gathered ? MFGMIX_OK : work->gather(work->self);
    d->is_gathered = !status;
    return status;
}

static mfgmix_status save(driver *d, const job *work, checkpoint *to) {
    if (work->pool->passes == d->saved_at_pass)
        return MFGMIX_OK;
    double began = MPI_Wtime();
    mfgmix_status status = gather(d, work);
    if (status)
        return status;
    provenance origin = provenance_of(d->launch);
    status = checkpoint_save(to, &(snapshot){work->pool, work->best_model(work->self)}, &origin);
    d->save_seconds = MPI_Wtime() - began;
    if (!status)
        d->saved_at_pass = work->pool->passes;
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
   adds to the message how to go on. One rank can save the ledger and its own group's task, and
   the other groups' tasks then start afresh. A model in blocks needs all ranks, and so a folder
   that they all reach. */
static mfgmix_status rescue(driver *d, const job *work, bool try_own) {
    communicator ranks = d->launch->ranks;
    char cause[MESSAGE_SIZE], spare[MESSAGE_SIZE / 2];
    (void)snprintf(cause, sizeof cause, "%s", failure_message());
    bool saved = work->pool->passes == d->saved_at_pass;
    if (saved || (try_own && !h5_is_broken() && !save(d, work, &d->checkpoint)))
        return failure("%s. The work is safe in %s: make room, and run again with --resume", cause,
                       d->checkpoint.output.path);

    const char *folder = getenv("TMPDIR");
    (void)snprintf(spare, sizeof spare, "%s/mfgmix-%ld.ckpt", folder && *folder ? folder : "/tmp",
                   (long)getpid());
    comm_broadcast(ranks, spare, sizeof spare, 0);
    const bool needs_all = comm_any(ranks, work->pool->groups->grid.features->whole != NULL);
    const bool is_broken = comm_any(ranks, h5_is_broken());
    if ((needs_all || ranks.rank == 0) && d->is_gathered && !is_broken) {
        checkpoint elsewhere;
        saved = !checkpoint_open(needs_all ? ranks : this_rank_alone(), spare, &elsewhere) &&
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
    size_t first_pass;
    double began, last_save;
    double longest_overrun; /* of a run of the pool beyond its slice */
} pace;

static double time_margin(const schedule *when) {
    return fmin(0.3 + 0.02 * when->most_seconds, 30);
}

/* The clock decides when to save and which group does what, never what is found. */
static double seconds_left(const driver *d) {
    const schedule *when = &d->when;
    if (when->most_seconds == 0)
        return INFINITY;
    return when->most_seconds - time_margin(when) - (MPI_Wtime() - d->launch->began);
}

static double seconds_to_work(const driver *d, const job *work, const pace *p) {
    double guess =
        MODELS_SAVED * work->model_bytes * (double)work->pool->groups->count / WRITE_RATE;
    return seconds_left(d) - 2 * p->longest_overrun -
           2 * (d->save_seconds > 0 ? d->save_seconds : guess);
}

static double seconds_to_save(const driver *d, const pace *p) {
    double every = d->when.every_seconds;
    return every > 0 ? p->last_save + every - MPI_Wtime() : INFINITY;
}

static int agree_on_wish(const driver *d, int wish) {
    return (int)comm_max(d->launch->ranks, stop_signal() ? STOP_FOR_SIGNAL + stop_signal() : wish);
}

static int poll_wishes(const driver *d, const job *work, const pace *p) {
    const schedule *when = &d->when;
    size_t made = work->pool->passes - p->first_pass;
    int wish = GO_ON;
    if ((when->every_passes && made % when->every_passes == 0) || seconds_to_save(d, p) <= 0)
        wish = SAVE;
    if (when->most_passes && made == when->most_passes)
        wish = STOP_FOR_PASSES;
    if (seconds_to_work(d, work, p) <= 0)
        wish = STOP_FOR_TIME;
    return agree_on_wish(d, wish);
}

/* Runs the pool until there may be something to decide. The first pass is made alone, to show
   progress at once and to learn how long a pass takes. */
static mfgmix_status run_slice(driver *d, const job *work, pace *p) {
    const schedule *when = &d->when;
    task_pool *pool = work->pool;
    size_t made = pool->passes - p->first_pass, passes = made ? SIZE_MAX : 1;
    if (when->most_passes)
        passes = min_size(passes, when->most_passes - made);
    if (when->every_passes)
        passes = min_size(passes, when->every_passes - made % when->every_passes);
    double slice = fmin(pool_slice(pool), fmin(seconds_to_work(d, work, p), seconds_to_save(d, p)));
    slice = pool->groups->count > 1 && made ? fmax(slice, 0) : 0;
    double began = MPI_Wtime();
    d->is_gathered = false;
    mfgmix_status status = pool_run(pool, passes, slice);
    p->longest_overrun = fmax(p->longest_overrun, MPI_Wtime() - began - slice);
    return status;
}

static mfgmix_status run_tasks(driver *d, const job *work, pace *p) {
    standing now = work->standing(work->self);
    progress shown = progress_begin(d->style, &now);
    mfgmix_status status = MFGMIX_OK;
    while (!status && !work->pool->is_done) {
        status = run_slice(d, work, p);
        if (status || work->pool->is_done)
            break;
        if (progress_is_due(&shown)) {
            now = work->standing(work->self);
            progress_show(&shown, &now);
        }
        int wish = poll_wishes(d, work, p);
        if (wish > SAVE)
            return stop(d, work, wish);
        if (wish == SAVE) {
            status = save_or_warn(d, work);
            p->last_save = MPI_Wtime();
        }
    }
    clear_status();
    return status;
}

/* The estimate may fall short, so a write that is still under way at the time limit is given up. */
static mfgmix_status write_in_time(driver *d, const job *work, bool may_give_up) {
    launch *l = d->launch;
    char message[MESSAGE_SIZE] = "";
    if (l->ranks.rank == 0)
        (void)snprintf(message, sizeof message,
                       "mfgmix: stopped by --max-time while writing the output, with the finished "
                       "work in the checkpoint; run the same command with --resume to write it\n");
    /* The first rank has a moment to say so before the others' exit ends it. */
    double grace = time_margin(&d->when) * (l->ranks.rank == 0 ? 0.25 : 0.5);
    if (may_give_up)
        set_deadline(seconds_left(d) + grace, message);
    mfgmix_status status = work->write(work->self, l, &d->output);
    if (may_give_up)
        lift_deadline();
    return status;
}

/* A launch that had nothing to do but write does so whatever the time, or the run would never end.
 */
static mfgmix_status write_output(driver *d, const job *work, const pace *p) {
    size_t made = work->pool->passes - p->first_pass;
    double spent = MPI_Wtime() - p->began;
    double needed =
        work->output_bytes / WRITE_RATE + PASSES_TO_DESCRIBE * spent / (double)max_size(made, 1);
    bool is_limited = made > 0 && d->when.most_seconds > 0;
    int wish = is_limited || spent > WORTH_SAVING ? SAVE : GO_ON;
    wish = agree_on_wish(d, is_limited && needed > seconds_left(d) ? STOP_FOR_TIME : wish);
    if (wish > SAVE)
        return stop(d, work, wish);
    mfgmix_status status = gather(d, work);
    if (!status && wish == SAVE)
        status = save_or_warn(d, work);
    if (!status)
        status = write_in_time(d, work, is_limited && d->saved_at_pass == work->pool->passes);
    return status == MFGMIX_FAILURE ? rescue(d, work, true) : status;
}

mfgmix_status driver_run(driver *d, const job *work) {
    launch *l = d->launch;
    bool complete = false;
    mfgmix_status status = is_on(&l->args, "resume") ? resume(d, work, &complete) : MFGMIX_OK;
    if (status || complete)
        return status;
    pace p = {work->pool->passes, MPI_Wtime(), MPI_Wtime(), 0};
    work->pool->interrupt = stop_signal;
    status = run_tasks(d, work, &p);
    if (!status && !l->stopped)
        status = write_output(d, work, &p);
    if (status || l->stopped)
        return status;
    checkpoint_remove(&d->checkpoint);
    status = summarise_file(l->ranks, d->output.path);
    say("\nWrote %s in %s.\n", d->output.path, format_duration(MPI_Wtime() - l->began).text);
    return status;
}
