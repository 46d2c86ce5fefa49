/* What a Stata, SPSS or SAS file says of its variables. */
#ifndef MFGMIX_IO_STATISTICAL_DICTIONARY_H
#define MFGMIX_IO_STATISTICAL_DICTIONARY_H

#include "io/source/source.h"
#include "io/statistical/calendar.h"

typedef struct {
    bool is_text;
    date_unit dates;
    const char *fault; /* why the variable cannot be used, or NULL */
} variable_facts;

#define ENCODING_ADVICE "give the file's encoding, as in --encoding WINDOWS-1252"

/* Reads the file through, and gives the source its rows, columns, names and declarations. The
   facts, one for each column, are new even on failure. */
mfgmix_status read_dictionary(package_file *file, tristate index_column, source *in,
                              variable_facts **facts);

/* The number that a value stands for; NaN if it is missing in any of the packages' ways. */
double number_in(readstat_value_t value, readstat_variable_t *variable);

#endif
