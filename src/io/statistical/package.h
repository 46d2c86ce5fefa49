/* The formats of the statistical packages, and one pass of ReadStat over a file. */
#ifndef MFGMIX_IO_STATISTICAL_PACKAGE_H
#define MFGMIX_IO_STATISTICAL_PACKAGE_H

#include <readstat.h>

#include "base/memory.h"

typedef struct {
    const char *name;
    readstat_error_t (*parse)(readstat_parser_t *parser, const char *path, void *context);
} package_format;

extern const package_format SAS_DATA, SAS_CATALOGUE, SAS_TRANSPORT;

/* The format that starts with these bytes, or NULL. */
const package_format *package_format_of(const char *head, size_t size);

typedef struct {
    const char *path, *encoding; /* without an encoding, the file's own is used */
    const package_format *format;
} package_file;

/* Runs the handlers over the file. One that aborts leaves its reason in *status, which is no
   failure if it has merely seen enough. */
void package_parse(const package_file *file, readstat_callbacks_t handlers, size_t first_row,
                   void *context, mfgmix_status *status);

#endif
