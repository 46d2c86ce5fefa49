/* What a Stata, SPSS or SAS file says of its variables. */
#ifndef MFGMIX_IO_STATISTICAL_DICTIONARY_H
#define MFGMIX_IO_STATISTICAL_DICTIONARY_H

#include "io/source/source.h"
#include "io/statistical/package.h"

/* Reads the file through, and gives the source its rows, columns, names and declarations. */
mfgmix_status read_dictionary(const package_file *file, tristate index_column, source *in);

/* The number that a value stands for; NaN if it is missing in any of the packages' ways. */
double number_in(readstat_value_t value, readstat_variable_t *variable);

#endif
