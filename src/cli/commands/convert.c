/* mfgmix convert */
#include "cli/commands/commands.h"
#include "cli/console.h"
#include "cli/summary.h"
#include "io/store/data_file.h"

mfgmix_status run_convert(launch *l) {
    locked_output output = {0};
    loaded_table table = {0};
    bool csv = false;
    mfgmix_status status = require_all(&l->args, (const char *[]){"input", "output", NULL});
    if (!status)
        status = output_is_csv(&l->args, false, &csv);
    if (!status)
        status = lock_output(l, "output", &output);
    if (!status)
        status = read_input(l, value_of(&l->args, "input"), NULL, &table);
    if (!status)
        status = save_converted(&output, &table.rows, table.missing_cells > 0, table.is_matrix);
    if (!status) {
        summarise_table(&table);
        say("\nWrote %s.\n", output.path);
    }
    loaded_table_free(&table);
    output_release(&output);
    return status;
}
