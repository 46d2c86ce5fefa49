#include "io/table/any_input.h"

mfgmix_status load_input(communicator ranks, const table_request *request, loaded_table *out) {
    return load_table(ranks, request, out);
}
