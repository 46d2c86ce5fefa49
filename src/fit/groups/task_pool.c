#include "fit/groups/task_pool.h"

#include <math.h>
#include <string.h>

/* Orders go from the first rank to a group's leader, which waits for them, and reports come back.
   Only a halt comes unasked, so it alone is sent without blocking. */
typedef enum {
    ORDER_BEGIN,
    ORDER_RESUME,
    ORDER_GO_ON,
    ORDER_HALT,
    ORDER_LEAVE,
    REPORT_NEWS,
    REPORT_DONE,
    REPORT_HELD,
    REPORT_HALTED,
    REPORT_FAILED
} message_kind;

/* An order allows `passes`. A report tells how many were made, and how many are given back. */
typedef struct {
    size_t kind, passes, unused, length;
    task_id task;
    size_t task_passes; /* since it began */
} message;

enum { TAG_MESSAGE, TAG_CONTENT, PIECE = 8192 };

/* What one call of pool_run() keeps beside the ledger. */
typedef struct {
    size_t unspent, running;
    bool has_ordered, halting;
    double halt_began;
    mfgmix_status status;
} dispatch;

mfgmix_status pool_create(const rank_groups *groups, const task_methods *methods, void *job,
                          double pass_cost, task_pool *p) {
    *p = (task_pool){.groups = groups, .methods = methods, .job = job};
    /* Other groups wait for the first rank, so the more they are, the more often its group looks
     * up. */
    bool leads = groups->count > 1 && groups->index == 0;
    double interval = leads ? fmax(1e5 / (double)(groups->count - 1), 3e4) : 1e6;
    p->stretch = (size_t)fmin(fmax(interval / pass_cost, 1), 64);
    mfgmix_status status = MFGMIX_OK;
    p->group = allocate(groups->count, sizeof *p->group, &status);
    p->halt_request = allocate(groups->count, sizeof(MPI_Request), &status);
    return status;
}

void pool_free(task_pool *p) {
    tape_free(&p->in);
    tape_free(&p->out);
    free(p->group);
    free(p->halt_request);
    for (size_t i = 0; i < p->n_suspended; i++)
        tape_free(&p->suspended[i].state);
    free(p->suspended);
    *p = (task_pool){0};
}

static bool is_alone(const task_pool *p) {
    return p->groups->count == 1;
}

static bool is_leader(const task_pool *p) {
    return p->groups->own.rank == 0;
}

static void send(const task_pool *p, size_t group, const message *m, const double *content) {
    MPI_Comm comm = p->groups->leaders;
    MPI_Send(m, sizeof *m, MPI_BYTE, (int)group, TAG_MESSAGE, comm);
    for (size_t done = 0; done < m->length; done += PIECE)
        MPI_Send(content + done, (int)min_size(PIECE, m->length - done), MPI_DOUBLE, (int)group,
                 TAG_CONTENT, comm);
}

static mfgmix_status make_room(tape *t, size_t length) {
    mfgmix_status status = MFGMIX_OK;
    series *list = &t->content;
    list->values = reserve(list->values, &list->capacity, length, sizeof(double), &status);
    return status;
}

/* Puts the content on the tape `in`. Without room for it, it is still taken from the sender. */
static mfgmix_status receive(task_pool *p, int *from, message *m) {
    MPI_Comm comm = p->groups->leaders;
    MPI_Status envelope;
    MPI_Recv(m, sizeof *m, MPI_BYTE, MPI_ANY_SOURCE, TAG_MESSAGE, comm, &envelope);
    *from = envelope.MPI_SOURCE;
    mfgmix_status status = make_room(&p->in, m->length);
    double waste[PIECE];
    for (size_t done = 0; done < m->length; done += PIECE)
        MPI_Recv(status ? waste : p->in.content.values + done, PIECE, MPI_DOUBLE, *from,
                 TAG_CONTENT, comm, MPI_STATUS_IGNORE);
    return status;
}

static bool has_mail(const task_pool *p) {
    int waiting = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, TAG_MESSAGE, p->groups->leaders, &waiting, MPI_STATUS_IGNORE);
    return waiting;
}

static void halt(task_pool *p, dispatch *d) {
    static const message order = {.kind = ORDER_HALT};
    if (d->halting)
        return;
    d->halting = true;
    d->halt_began = MPI_Wtime();
    for (size_t g = 1; g < p->groups->count; g++)
        if (p->group[g] == GROUP_RUNNING)
            MPI_Isend(&order, sizeof order, MPI_BYTE, (int)g, TAG_MESSAGE, p->groups->leaders,
                      &p->halt_request[g]);
}

static void check(task_pool *p, dispatch *d, mfgmix_status status) {
    if (!status)
        return;
    d->status = d->status ? d->status : status;
    halt(p, d);
}

static void take_report(task_pool *p, dispatch *d, size_t group, const message *report,
                        const double *content) {
    p->passes += report->passes;
    d->unspent += report->unused;
    if (!d->status && (report->kind == REPORT_NEWS || report->kind == REPORT_DONE)) {
        serialiser *in = group == 0 ? tape_read_own(&p->in, &p->out)
                                    : tape_read(&p->in, content, report->length);
        check(p, d, p->methods->read_result(p->job, report->task, in));
        tape_trim(&p->in);
    }
    if (report->kind == REPORT_NEWS)
        return;
    p->finished_passes += report->kind == REPORT_DONE ? report->task_passes : 0;
    p->group[group] = report->kind == REPORT_DONE ? GROUP_IDLE : GROUP_HELD;
    d->running--;
    if (report->kind == REPORT_HALTED || report->kind == REPORT_FAILED)
        halt(p, d);
}

/* Tells the ledger where this group stands. Results are on the tape `out`. */
static void report(task_pool *p, dispatch *d, message_kind kind) {
    bool has_result = kind == REPORT_NEWS || kind == REPORT_DONE;
    message m = {kind,
                 p->unreported,
                 kind == REPORT_NEWS ? 0 : p->allowed,
                 has_result ? p->out.content.count : 0,
                 p->task,
                 p->task_passes};
    p->unreported = 0;
    if (kind != REPORT_NEWS)
        p->own = kind == REPORT_DONE ? GROUP_IDLE : GROUP_HELD;
    if (pool_keeps_ledger(p))
        take_report(p, d, 0, &m, p->out.content.values);
    else if (is_leader(p))
        send(p, 0, &m, p->out.content.values);
    tape_trim(&p->out);
}

static void fail(task_pool *p, dispatch *d, mfgmix_status status) {
    d->status = d->status ? d->status : status;
    report(p, d, REPORT_FAILED);
}

/* Collective over the group. `status` tells whether its leader has the content of the order. */
static void obey(task_pool *p, dispatch *d, const message *order, const double *content,
                 mfgmix_status status) {
    communicator own = p->groups->own;
    p->own = GROUP_RUNNING;
    p->allowed = order->passes;
    if (order->kind == ORDER_GO_ON)
        return;
    bool has_content = is_alone(p) || is_leader(p);
    status = agree(own, has_content ? status : make_room(&p->in, order->length));
    content = has_content ? content : p->in.content.values;
    if (!status && !is_alone(p))
        comm_broadcast(own, (void *)content, order->length * sizeof(double), 0);
    if (!status) {
        bool begins = order->kind == ORDER_BEGIN;
        serialiser *in = is_alone(p) ? tape_read_own(&p->in, &p->out)
                                     : tape_read(&p->in, content, order->length);
        p->task = order->task;
        p->task_passes = order->task_passes;
        (begins ? p->methods->read_input : p->methods->list_work)(p->job, p->task, in);
        status = agree(own, in->status);
        tape_trim(&p->in);
        tape_trim(&p->out);
        if (!status)
            status = (begins ? p->methods->begin : p->methods->reattach)(p->job);
    }
    if (status)
        fail(p, d, status);
}

/* Collective over the group. Leaves the whole layout of the tape `out` on its leader. */
static mfgmix_status collect_result(task_pool *p) {
    const range wanted = {0, is_leader(p) ? tape_whole_length(&p->out) : 0};
    tape whole = {0};
    mfgmix_status status = agree(p->groups->own, make_room(&whole, wanted.count));
    if (!status && is_in_first_row(p->groups))
        tape_collect(&p->out, p->groups->grid.features->across, wanted, whole.content.values);
    whole.content.count = wanted.count;
    tape_free(&p->out);
    p->out = whole;
    return status;
}

static mfgmix_status hand_in(task_pool *p, dispatch *d, work_state state) {
    const bool collects = !is_alone(p) && p->groups->grid.features->whole;
    const bool is_sent =
        collects ? is_in_first_row(p->groups) : is_leader(p) && !pool_keeps_ledger(p);
    serialiser *out = is_sent ? tape_write(&p->out) : tape_lend(&p->out);
    mfgmix_status status = p->methods->write_result(p->job, out);
    status = agree(p->groups->own, status ? status : out->status);
    if (!status && collects)
        status = collect_result(p);
    if (status)
        return status;
    report(p, d, state == WORK_IS_DONE ? REPORT_DONE : REPORT_NEWS);
    return MFGMIX_OK;
}

/* Collective over the group. Whether it has been told to halt, or any of its ranks wants to. */
static bool must_halt(task_pool *p, const dispatch *d) {
    bool wish = d->halting || (p->interrupt && p->interrupt());
    if (p->groups->index > 0 && is_leader(p) && has_mail(p)) {
        int from = 0;
        message order;
        (void)receive(p, &from, &order);
        wish = true;
    }
    return comm_any(p->groups->own, wish);
}

/* Collective over the group. */
static void work_a_stretch(task_pool *p, dispatch *d) {
    mfgmix_status status = MFGMIX_OK;
    if (p->methods->state(p->job) == WORK_IS_DONE)
        status = hand_in(p, d, WORK_IS_DONE);
    for (size_t n = 0; !status && p->own == GROUP_RUNNING && p->allowed && n < p->stretch; n++) {
        p->allowed--;
        p->unreported++;
        p->task_passes++;
        status = p->methods->step(p->job);
        work_state state = status ? WORK_GOES_ON : p->methods->state(p->job);
        if (state != WORK_GOES_ON)
            status = hand_in(p, d, state);
    }
    if (status)
        fail(p, d, status);
    else if (p->own == GROUP_RUNNING && !p->allowed)
        report(p, d, REPORT_HELD);
    else if (p->own == GROUP_RUNNING && !is_alone(p) && must_halt(p, d))
        report(p, d, REPORT_HALTED);
}

static bool was_suspended(const task_pool *p, task_id id) {
    for (size_t i = 0; i < p->n_suspended; i++)
        if (!memcmp(&p->suspended[i].id, &id, sizeof id))
            return true;
    return false;
}

/* Says whether there is a task for an idle group. */
static bool choose_task(task_pool *p, dispatch *d, message *order, const double **content) {
    if (p->n_resumed < p->n_suspended) {
        suspended_task *task = &p->suspended[p->n_resumed++];
        tape_free(&p->out);
        p->out = task->state;
        task->state = (tape){0};
        *order = (message){.kind = ORDER_RESUME,
                           .length = p->out.content.count,
                           .task = task->id,
                           .task_passes = task->passes};
        *content = p->out.content.values;
        return true;
    }
    do {
        if (!p->methods->next(p->job, &order->task))
            return false;
    } while (was_suspended(p, order->task));
    serialiser *out = is_alone(p) ? tape_lend(&p->out) : tape_write(&p->out);
    p->methods->write_input(p->job, order->task, out);
    mfgmix_status status = is_alone(p) ? agree(p->groups->all, out->status) : out->status;
    check(p, d, status);
    order->kind = ORDER_BEGIN;
    order->length = p->out.content.count;
    *content = p->out.content.values;
    return !status;
}

/* Each group gets a share of the passes that are left, so that together they make no more. */
static void give_orders(task_pool *p, dispatch *d) {
    size_t count = p->groups->count;
    bool may_have_tasks = true;
    for (size_t g = 0; g < count && d->running < count && !d->halting && d->unspent; g++) {
        message order = {.kind = ORDER_GO_ON};
        const double *content = NULL;
        if (p->group[g] == GROUP_IDLE)
            may_have_tasks = may_have_tasks && choose_task(p, d, &order, &content);
        if (p->group[g] == GROUP_RUNNING || (p->group[g] == GROUP_IDLE && !may_have_tasks))
            continue;
        order.passes = max_size(d->unspent / count, 1);
        d->unspent -= order.passes;
        d->running++;
        d->has_ordered = true;
        p->group[g] = GROUP_RUNNING;
        if (g > 0) {
            send(p, g, &order, content);
            continue;
        }
        if (!is_alone(p))
            comm_broadcast(p->groups->own, &order, sizeof order, 0);
        obey(p, d, &order, content, MFGMIX_OK);
    }
}

static void take_mail(task_pool *p, dispatch *d) {
    int from = 0;
    message m;
    check(p, d, receive(p, &from, &m));
    take_report(p, d, (size_t)from, &m, p->in.content.values);
}

static void lead_groups(task_pool *p, dispatch *d, double seconds) {
    size_t count = p->groups->count;
    double began = MPI_Wtime();
    for (size_t g = 0; g < count; g++)
        p->halt_request[g] = MPI_REQUEST_NULL;
    for (give_orders(p, d); d->running; give_orders(p, d)) {
        if (MPI_Wtime() - began >= seconds || (p->interrupt && p->interrupt()))
            halt(p, d);
        if (has_mail(p))
            take_mail(p, d);
        else if (p->own == GROUP_RUNNING)
            work_a_stretch(p, d);
    }
    message order = {.kind = ORDER_LEAVE};
    for (size_t g = 1; g < count; g++)
        send(p, g, &order, NULL);
    comm_broadcast(p->groups->own, &order, sizeof order, 0);
    MPI_Waitall((int)count, p->halt_request, MPI_STATUSES_IGNORE);
}

static void follow_orders(task_pool *p, dispatch *d) {
    for (;;) {
        message order = {.kind = ORDER_HALT};
        mfgmix_status status = MFGMIX_OK;
        /* A halt may have crossed this group's report. */
        for (int from = 0; is_leader(p) && order.kind == ORDER_HALT;)
            status = receive(p, &from, &order);
        comm_broadcast(p->groups->own, &order, sizeof order, 0);
        if (order.kind == ORDER_LEAVE)
            return;
        obey(p, d, &order, p->in.content.values, status);
        while (p->own == GROUP_RUNNING)
            work_a_stretch(p, d);
    }
}

/* What the ledger allocates may fail on one rank alone, so the ranks agree after each stretch. */
static void run_alone(task_pool *p, dispatch *d) {
    communicator all = p->groups->all;
    d->unspent = min_size(d->unspent, p->stretch);
    while (!d->status && d->unspent) {
        give_orders(p, d);
        if (!d->running)
            return;
        work_a_stretch(p, d);
        d->status = agree(all, d->status);
    }
}

/* A ledger from a checkpoint that has been edited might wait for a task that never comes. */
static mfgmix_status check_headway(const task_pool *p, const dispatch *d) {
    if (d->status || d->has_ordered || p->is_done || !pool_keeps_ledger(p))
        return d->status;
    return bad_input("no task can start, though the work is not done; delete the checkpoint");
}

mfgmix_status pool_run(task_pool *p, size_t most_passes, double seconds) {
    dispatch d = {.unspent = most_passes};
    if (is_alone(p)) {
        run_alone(p, &d);
        p->is_done = p->methods->is_done(p->job);
        return check_headway(p, &d);
    }
    if (pool_keeps_ledger(p))
        lead_groups(p, &d, seconds);
    else
        follow_orders(p, &d);
    struct {
        size_t passes, is_done;
        double pause_seconds;
    } end = {p->passes, p->methods->is_done(p->job), d.halting ? MPI_Wtime() - d.halt_began : 0};
    comm_broadcast(p->groups->all, &end, sizeof end, 0);
    p->passes = end.passes;
    p->is_done = end.is_done;
    p->pause_seconds = end.pause_seconds;
    return agree(p->groups->all, check_headway(p, &d));
}

double pool_slice(const task_pool *p) {
    return fmin(fmax(100 * p->pause_seconds, 0.1), 60);
}

mfgmix_status pool_share(task_pool *p) {
    return is_alone(p) ? MFGMIX_OK
                       : serialise_broadcast(p->groups->all, p->methods->list_ledger, p->job);
}
