/* A message of the program, in the library's terms. */
#ifndef MFGMIX_API_REWORD_H
#define MFGMIX_API_REWORD_H

#include "base/status.h"

typedef struct {
    char text[MESSAGE_SIZE];
} reworded;

/* A flag becomes the option or the function that does its work. Advice after a semicolon that only
   the program could follow is left out. */
reworded reword(const char *message);

#endif
