/* One pass of ReadStat over a file. */
#ifndef MFGMIX_IO_STATISTICAL_PACKAGE_H
#define MFGMIX_IO_STATISTICAL_PACKAGE_H

#include <iconv.h>
#include <readstat.h>

#include "base/text.h"
#include "io/statistical/format.h"

typedef struct {
    const char *path, *encoding; /* without an encoding, the file's own is used */
    const package_format *format;
    iconv_t converter; /* NULL until package_learn_encoding() */
    bool is_utf8;
} package_file;

void package_close(package_file *file);

/* ReadStat would give up a whole file for one bad byte, even in a variable that nobody uses. So
   handlers get text as it is stored, and decode what they need. Call this from the first pass. */
mfgmix_status package_learn_encoding(package_file *file, const readstat_metadata_t *metadata);
/* Appends the text in UTF-8, and its NUL. False if any byte had to be replaced by '?'. */
bool package_decode(const package_file *file, const char *stored, text *out);

/* A variable may give its format a width, as in AGREE8., and no format's name ends in a digit. */
void drop_width(char *format);

/* Runs the handlers over the file. One that aborts leaves its reason in *status, which is no
   failure if it has merely seen enough. */
void package_parse(const package_file *file, readstat_callbacks_t handlers, size_t first_row,
                   void *context, mfgmix_status *status);

#endif
