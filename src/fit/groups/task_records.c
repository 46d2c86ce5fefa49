#include "fit/groups/task_records.h"

/* A record is a task's id and passes, the length of its state, and that state. */
static void list_heading(tape *t, task_id *id, size_t *passes, double *length) {
    serialise_count(&t->base, "unit", &id->unit, 0, SIZE_MAX);
    serialise_count(&t->base, "kind", &id->kind, 0, SIZE_MAX);
    serialise_count(&t->base, "round", &id->round, 0, SIZE_MAX);
    serialise_count(&t->base, "passes", passes, 0, SIZE_MAX);
    serialise_real(&t->base, "length", length);
    t->names = 0;
}

static void add_waiting_tasks(task_pool *p, tape *out) {
    for (size_t i = p->n_resumed; i < p->n_suspended; i++) {
        suspended_task *task = &p->suspended[i];
        double length = (double)tape_whole_length(&task->state);
        list_heading(out, &task->id, &task->passes, &length);
        tape_append(out, &task->state);
    }
}

static void add_own_task(task_pool *p, tape *out) {
    double length = 0;
    list_heading(out, &p->task, &p->task_passes, &length);
    const size_t at = out->content.count, before = tape_whole_length(out);
    p->methods->list_work(p->job, p->task, &out->base);
    if (!tape_end(out))
        out->content.values[at - 1] = (double)(tape_whole_length(out) - before);
}

/* The first row of a group's grid divides the group's records evenly. With several groups, the
   first rank alone has the tasks that wait, and puts them before its part. */
mfgmix_status pool_suspend(task_pool *p, series *part) {
    *part = (series){0};
    if (!is_in_first_row(p->groups))
        return MFGMIX_OK;
    const communicator across = ranks_across(p->groups->grid.features);
    tape shared = {0}, own = {0};
    tape_write(&shared);
    tape_write(&own);
    add_waiting_tasks(p, p->groups->count == 1 ? &shared : &own);
    if (p->own == GROUP_HELD)
        add_own_task(p, &shared);
    mfgmix_status status = shared.base.status ? shared.base.status : own.base.status;
    const range wanted = partition(tape_whole_length(&shared), across.rank, across.size);
    *part = own.content;
    part->values =
        reserve(part->values, &part->capacity, part->count + wanted.count, sizeof(double), &status);
    status = agree(across, status);
    if (!status) {
        tape_collect(&shared, across, wanted, part->values + part->count);
        part->count += wanted.count;
    }
    tape_free(&shared);
    return status;
}

/* The task is in the workspace, and its record is the range `state` of what `in` reads. */
static mfgmix_status keep_state(task_pool *p, const tape *in, range state, suspended_task *task) {
    serialiser *out = tape_write(&task->state);
    if (p->groups->count == 1) {
        p->methods->list_work(p->job, task->id, out);
        return tape_end(&task->state);
    }
    series *whole = &task->state.content;
    mfgmix_status status = series_resize(this_rank_alone(), whole, state.count);
    return status ? status : in->source(in->context, state, whole->values);
}

static mfgmix_status load_records(task_pool *p, tape_source source, const void *context,
                                  range left) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t room = 0; !status && left.count;) {
        tape in = {0};
        suspended_task task = {0};
        double length = 0;
        tape_read_from(&in, source, context, left);
        list_heading(&in, &task.id, &task.passes, &length);
        if (in.base.status || !(length >= 0 && length <= (double)in.left.count))
            return bad_input("the unfinished tasks in the checkpoint are damaged");
        const range state = {in.left.first, (size_t)length};
        left = (range){state.first + state.count, in.left.count - state.count};
        p->methods->list_work(p->job, task.id, tape_read_from(&in, source, context, state));
        if (tape_end(&in))
            continue;
        p->suspended = reserve(p->suspended, &room, p->n_suspended + 1, sizeof task, &status);
        if (status)
            return status;
        status = keep_state(p, &in, state, &task);
        p->suspended[p->n_suspended++] = task;
        p->passes += task.passes;
    }
    return status;
}

mfgmix_status pool_resume(task_pool *p, tape_source source, const void *context, size_t length) {
    p->is_done = p->methods->is_done(p->job);
    p->passes = p->finished_passes;
    const range records = {0, pool_keeps_ledger(p) ? length : 0};
    mfgmix_status status = agree(p->groups->all, load_records(p, source, context, records));
    comm_broadcast(p->groups->all, &p->passes, sizeof p->passes, 0);
    if (!status && p->groups->count == 1 && !comm_alike(p->groups->all, p->n_suspended))
        return failure("not enough memory to load the unfinished tasks");
    return status;
}
