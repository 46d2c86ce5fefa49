/* The tasks of a fit, and a group's workspace for one of them. */
#ifndef MFGMIX_FIT_FIT_TASK_H
#define MFGMIX_FIT_FIT_TASK_H

#include "fit/groups/task_pool.h"
#include "fit/rules/tuning.h"
#include "search/task.h"
#include "stats/assessment.h"

/* Both lists are stored in checkpoints by number. */

/* A search for one K is made on the training rows if some are held out, then on all rows, and again
   from the best smaller model if that was better. */
typedef enum { ON_TRAINING_ROWS, ON_ALL_ROWS, ONCE_AGAIN, N_ATTEMPTS } fit_attempt;

/* Tuning follows the search on the training rows. No task has the last stage. */
typedef enum { FIT_ROUNDS, FIT_GROWTH, FIT_FINISH, FIT_TUNING, FIT_ENDED } fit_stage;

typedef struct {
    size_t components, attempt, stage, wave, round;
} fit_place;

task_id fit_task_id(fit_place place);
fit_place fit_place_of(task_id id);

/* `record` is that of the candidate whose rules a search on all rows follows. */
settings search_settings(const settings *s, size_t attempt, const double *record);

/* What a task is given. */
typedef struct {
    double record[CANDIDATE_FIELDS];
    size_t anchor_passes, n_tuned; /* for tuning */
    findings *so_far;              /* NULL in the first wave and for growth */
    model *from;                   /* for growth only; without theta */
} fit_input;

void list_fit_input(serialiser *a, fit_place place, fit_input *input);

/* What a task gives back. A round or growth has only findings, and tuning has none. */
typedef struct {
    size_t passes;
    size_t slot; /* the candidate that tuning has finished */
    double record[CANDIDATE_FIELDS];
    findings *found;
    model *tuned; /* without theta */
} fit_result;

void list_fit_result(serialiser *a, fit_place place, fit_result *result);

typedef struct {
    const settings *settings; /* borrowed, like the next two */
    const model *initial;
    engine *engine;
    double free_per_component;

    fit_place place;
    fit_input input;
    findings given; /* holds the input until the task has begun */
    search_task search;
    tuning tuning;
    assessment finished; /* of the result, if the latest task ended a search on all rows */
} fit_task;

/* Free it even on failure. */
mfgmix_status fit_task_create(const settings *s, const model *initial, engine *e,
                              double free_per_component, fit_task *t);
void fit_task_free(fit_task *t);

/* As the workspace's functions in task_methods. */
void fit_task_read(fit_task *t, task_id id, serialiser *in);
mfgmix_status fit_task_begin(fit_task *t);
mfgmix_status fit_task_step(fit_task *t);
work_state fit_task_state(const fit_task *t);
mfgmix_status fit_task_write(fit_task *t, serialiser *out);
void fit_task_list(fit_task *t, task_id id, serialiser *a);
mfgmix_status fit_task_reattach(fit_task *t);

/* Collective. Puts the training, the held-out or all rows in force. */
void weigh_for_fit(const settings *s, weighing how, patterns *data);

#endif
