/* Long names in a narrow column of the terminal. */
#ifndef MFGMIX_CLI_SUMMARY_SHORT_NAMES_H
#define MFGMIX_CLI_SUMMARY_SHORT_NAMES_H

#include <stddef.h>

/* Says names[i] in a column of `width` characters, with a ~ for what is left out. It keeps the
   start of the name and the part where it first differs from the most similar of the others, so
   that questions which share a long opening can be told apart. */
void say_among(char *const *names, size_t count, size_t i, size_t width);

#endif
