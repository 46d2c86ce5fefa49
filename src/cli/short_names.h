/* Long names in a narrow column of the terminal. */
#ifndef MFGMIX_CLI_SHORT_NAMES_H
#define MFGMIX_CLI_SHORT_NAMES_H

#include <stddef.h>

/* Cuts each name that has more than `width` characters, in place, with a ~ for what is left out.
   It keeps the start of the name and the part where it first differs from its nearest neighbour, so
   that questions which share a long opening can be told apart. `width` is at least 12. */
void shorten_names(char **names, size_t count, size_t width);

#endif
