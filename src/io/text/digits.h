/* The fast path beside the parser: a line of small numbers goes straight to codes. */
#ifndef MFGMIX_IO_TEXT_DIGITS_H
#define MFGMIX_IO_TEXT_DIGITS_H

#include "io/source/source.h"

/* Whether the line is `width` cells that have codes, not all empty. `codes` holds length + 1. The
   first few other numbers and words for no answer, such as -9 or ?, are added to the `spellings`.
 */
bool line_as_codes(const char *line, size_t length, char delimiter, size_t width,
                   code_spellings *spellings, cell_code *codes);

#endif
