/* The formats of the statistical packages. Recognising one does not need ReadStat. */
#ifndef MFGMIX_IO_STATISTICAL_FORMAT_H
#define MFGMIX_IO_STATISTICAL_FORMAT_H

#include <stddef.h>

typedef enum { BY_STATA, BY_SPSS, BY_SAS } package_maker;

typedef struct {
    const char *name;
    package_maker maker;
} package_format;

extern const package_format STATA, STATA_119, SPSS, SPSS_PORTABLE, SAS_DATA, SAS_CATALOGUE,
    SAS_TRANSPORT;

/* The format that starts with these bytes, or NULL. */
const package_format *package_format_of(const char *head, size_t size);

#endif
