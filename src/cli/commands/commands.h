/* The commands. Each is collective. */
#ifndef MFGMIX_CLI_COMMANDS_COMMANDS_H
#define MFGMIX_CLI_COMMANDS_COMMANDS_H

#include "cli/launch.h"
#include "io/store/prediction.h"

mfgmix_status run_fit(launch *l);
mfgmix_status run_select(launch *l);
mfgmix_status run_predict(launch *l);
mfgmix_status run_sample(launch *l);
mfgmix_status run_convert(launch *l);
mfgmix_status run_bootstrap(launch *l);
mfgmix_status run_relate(launch *l);
mfgmix_status run_solve(launch *l);
mfgmix_status run_info(launch *l);

/* The work of predict, without its files. Free the table and the prediction even on failure. */
mfgmix_status predict_rows(launch *l, const fitted_model *stored, loaded_table *table,
                           prediction *p);
void prediction_free(prediction *p);

#endif
