#include "data/clusters.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

mfgmix_status key_clusters(const side_column *column, shard *rows) {
    mfgmix_status status = MFGMIX_OK;
    rows->cluster_key = allocate(rows->n_rows + 1, sizeof *rows->cluster_key, &status);
    double lowest = INFINITY, highest = -INFINITY;
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        double level = column->value[n];
        if (rows->facts[n].weight == 0)
            continue;
        if (isnan(level)) {
            status = bad_input("row %" PRId64 " has no value in the --cluster column '%s'",
                               rows->facts[n].source_row + 1, column->name);
            break;
        }
        const char *name = column->level_name[(size_t)level];
        rows->cluster_key[n] = hash_bytes(0, name, strlen(name));
        lowest = fmin(lowest, level);
        highest = fmax(highest, level);
    }
    status = agree(rows->ranks, status);
    if (!status && comm_max(rows->ranks, highest) == -comm_max(rows->ranks, -lowest))
        return bad_input("the --cluster column '%s' has only one cluster", column->name);
    return status;
}
