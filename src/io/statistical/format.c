#include "io/statistical/format.h"

#include <string.h>

#include "base/text.h"

const package_format STATA = {"Stata", BY_STATA};
const package_format STATA_119 = {"Stata", BY_STATA};
const package_format SPSS = {"SPSS", BY_SPSS};
const package_format SPSS_PORTABLE = {"SPSS portable", BY_SPSS};
const package_format SAS_DATA = {"SAS", BY_SAS};
const package_format SAS_CATALOGUE = {"SAS catalogue", BY_SAS};
const package_format SAS_TRANSPORT = {"SAS transport", BY_SAS};

static bool starts_with(const char *head, size_t size, const char *mark) {
    return size >= strlen(mark) && !memcmp(head, mark, strlen(mark));
}

const package_format *package_format_of(const char *head, size_t size) {
    static const char zeros[12] = {0};
    if (starts_with(head, size, "<stata_dta><header><release>119"))
        return &STATA_119;
    /* Before Stata 13: the release, the byte order, and a file type of 1. */
    if (starts_with(head, size, "<stata_dta>") || (size > 3 && head[0] >= 102 && head[0] <= 115 &&
                                                   (head[1] == 1 || head[1] == 2) && head[2] == 1))
        return &STATA;
    if (starts_with(head, size, "$FL2") || starts_with(head, size, "$FL3"))
        return &SPSS;
    if (memmem(head, min_size(size, 256), " SPSS PORT FILE", 15))
        return &SPSS_PORTABLE;
    if (starts_with(head, size, "HEADER RECORD*******LIB"))
        return &SAS_TRANSPORT;
    if (size < 16 || memcmp(head, zeros, sizeof zeros) != 0 ||
        memcmp(head + 12, "\xc2\xea\x81", 3) != 0)
        return NULL;
    return head[15] == 0x63 ? &SAS_CATALOGUE : &SAS_DATA;
}
