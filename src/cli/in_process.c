#include "cli/in_process.h"

#include <locale.h>
#include <math.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/config.h"
#include "cli/console.h"
#include "data/weights.h"
#include "mixture/family/numeric_model.h"

/* The program's code expects the C locale. Returns the caller's, for leave_c_locale(). */
static locale_t enter_c_locale(void) {
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t callers) {
    locale_t own = uselocale(callers);
    if (own != callers)
        freelocale(own);
}

fitted_model *mfgmix_open_model(const char *path, size_t components) {
    locale_t callers = enter_c_locale();
    mfgmix_status status = MFGMIX_OK;
    fitted_model *model = allocate(1, sizeof *model, &status);
    if (!status)
        status = load_model(this_rank_alone(), path, components, false, model);
    leave_c_locale(callers);
    if (!status && !has_waves(&model->features) && !has_collapsed(&model->model)) {
        model->path = "the model";
        return model;
    }
    mfgmix_close_model(model);
    return NULL;
}

void mfgmix_close_model(fitted_model *model) {
    if (model)
        fitted_model_free(model);
    free(model);
}

static mfgmix_status copy_out(const shard *rows, prediction *p, predicted_rows *out) {
    const size_t components = p->model->components;
    for (size_t n = 0; n < rows->n_rows; n++) {
        const size_t to = (size_t)rows->facts[n].source_row;
        if (to >= out->n_rows)
            return failure("the input has more rows than there is room for");
        memcpy(out->responsibility + to * components, posterior_row(&p->posterior, n, NULL),
               components * sizeof(double));
        out->sample_log_likelihood[to] = p->assessment.sample_log_likelihood[n];
        out->assignment[to] = p->assessment.assignment[n];
    }
    out->log_likelihood = lacks_weight_kind(rows) ? NAN : p->assessment.log_likelihood;
    out->total_weight = rows->total_weight;
    return MFGMIX_OK;
}

mfgmix_status mfgmix_predict_here(const fitted_model *model, const char *config,
                                  predicted_rows *out, void (*hear)(const char *messages)) {
    locale_t callers = enter_c_locale();
    launch l = {.ranks = this_rank_alone(), .args = {.command = PREDICT, .file = config}};
    loaded_table table = {0};
    prediction p = {0};
    console_start(false, (message_context){&l.args, &l.classes});
    mfgmix_status status = read_config(config, &l.args);
    if (!status)
        status = require(&l.args, "input");
    if (!status)
        status = predict_rows(&l, model, &table, &p);
    if (!status)
        status = copy_out(&table.rows, &p, out);
    if (status)
        report_error(failure_message());
    leave_c_locale(callers);
    hear(console_messages());
    console_finish();
    prediction_free(&p);
    loaded_table_free(&table);
    launch_free(&l);
    return status;
}
