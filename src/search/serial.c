#include "search/serial.h"

mfgmix_status serial_create(const schema *features, size_t capacity, serial_search *s) {
    *s = (serial_search){0};
    mfgmix_status status = task_create(features, capacity, &s->task);
    if (!status)
        status = findings_create(features, capacity, &s->found);
    return status ? status : findings_create(features, capacity, &s->of_wave);
}

void serial_free(serial_search *s) {
    task_free(&s->task);
    findings_free(&s->found);
    findings_free(&s->of_wave);
    *s = (serial_search){0};
}

void serial_serialise(serialiser *a, const char *name, serial_search *s) {
    size_t outer = serialise_enter(a, name);
    serialise_count(a, "wave", &s->wave, 0, UINT32_MAX);
    serialise_count(a, "round", &s->round, 0, UINT32_MAX);
    task_serialise(a, "task", &s->task);
    findings_serialise(a, "found", &s->found);
    findings_serialise(a, "wave", &s->of_wave);
    serialise_leave(a, outer);
}

mfgmix_status serial_reattach(serial_search *s, engine *e, search_plan plan) {
    return task_reattach(&s->task, e, plan);
}

mfgmix_status serial_begin(serial_search *s, engine *e, search_plan plan) {
    s->wave = s->round = 0;
    findings_clear(&s->found);
    findings_clear(&s->of_wave);
    return task_begin_round(&s->task, e, plan, 0, 0, &s->found);
}

static mfgmix_status next_task(serial_search *s) {
    search_task *t = &s->task;
    communicator ranks = engine_ranks(t->engine);
    mfgmix_status status = findings_merge(ranks, &s->of_wave, &t->found);
    s->round++;
    if (!status && s->round >= rounds_due(&t->plan, s->wave, s->round, &s->of_wave)) {
        s->round = 0;
        if (++s->wave == t->plan.waves)
            findings_clear(&s->found);
        status = findings_merge(ranks, &s->found, &s->of_wave);
        findings_clear(&s->of_wave);
    }
    if (status || serial_is_done(s))
        return status;
    return task_begin_round(t, t->engine, t->plan, s->wave, s->round, &s->found);
}

mfgmix_status serial_step(serial_search *s) {
    mfgmix_status status = task_step(&s->task);
    while (!status && !serial_is_done(s) && task_is_done(&s->task))
        status = next_task(s);
    return status;
}
