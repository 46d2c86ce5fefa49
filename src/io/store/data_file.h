/* Rows of data: converted from an input, or drawn from a model. Every call is collective. */
#ifndef MFGMIX_IO_STORE_DATA_FILE_H
#define MFGMIX_IO_STORE_DATA_FILE_H

#include "data/shard.h"
#include "io/store/locked_output.h"
#include "mixture/model.h"

mfgmix_status save_converted(locked_output *c, const shard *rows, bool has_missing);
mfgmix_status save_sample(locked_output *c, bool as_csv, const model *m, size_t n_rows,
                          uint64_t seed);

#endif
