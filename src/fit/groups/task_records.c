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

mfgmix_status pool_suspend(task_pool *p, tape *out) {
    serialiser *a = tape_write(out);
    if (p->groups->own.rank > 0)
        return MFGMIX_OK;
    if (p->own == GROUP_HELD) {
        double length = 0;
        list_heading(out, &p->task, &p->task_passes, &length);
        size_t first = out->content.count;
        p->methods->list_work(p->job, p->task, a);
        if (!tape_end(out))
            out->content.values[first - 1] = (double)(out->content.count - first);
    }
    for (size_t i = p->n_resumed; i < p->n_suspended; i++) {
        suspended_task *task = &p->suspended[i];
        double length = (double)task->state.count;
        list_heading(out, &task->id, &task->passes, &length);
        serialise_reals(a, "state", p->loaded.values + task->state.first, task->state.count);
    }
    return a->status;
}

static mfgmix_status index_records(task_pool *p) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t at = 0, room = 0; !status && at < p->loaded.count;) {
        tape t = {0};
        task_id id = {0};
        size_t passes = 0;
        double length = 0;
        serialiser *in = tape_read(&t, p->loaded.values + at, p->loaded.count - at);
        list_heading(&t, &id, &passes, &length);
        if (in->status || !(length >= 0 && length <= (double)(t.end - t.next)))
            return bad_input("the unfinished tasks in the checkpoint are damaged");
        range state = {(size_t)(t.next - p->loaded.values), (size_t)length};
        at = state.first + state.count;
        p->methods->list_work(p->job, id, tape_read(&t, t.next, state.count));
        if (tape_end(&t))
            continue;
        p->suspended =
            reserve(p->suspended, &room, p->n_suspended + 1, sizeof *p->suspended, &status);
        if (!status)
            p->suspended[p->n_suspended++] = (suspended_task){id, passes, state};
        p->passes += passes;
    }
    return status;
}

mfgmix_status pool_resume(task_pool *p, series *records) {
    p->loaded = *records;
    p->loaded.count = pool_keeps_ledger(p) ? records->count : 0;
    *records = (series){0};
    p->is_done = p->methods->is_done(p->job);
    p->passes = p->finished_passes;
    mfgmix_status status = agree(p->groups->all, index_records(p));
    comm_broadcast(p->groups->all, &p->passes, sizeof p->passes, 0);
    if (!status && p->groups->count == 1 && !comm_alike(p->groups->all, p->n_suspended))
        return failure("not enough memory to load the unfinished tasks");
    return status;
}
