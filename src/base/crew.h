/* A few ranks of one node that can reach each other's memory. */
#ifndef MFGMIX_BASE_CREW_H
#define MFGMIX_BASE_CREW_H

#include "base/team.h"

enum { CREW_SIZE = 4 };

typedef struct {
    size_t size, member;   /* the size is 0 for a rank that is in no crew */
    void *common;          /* the start of the mapping */
    char *part[CREW_SIZE]; /* this rank's first, then those of the ranks after it, in a ring */
    size_t mapped;
} crew;

/* Collective. Gives each crew a common part and each rank its own, zeroed and starting on a page.
   It cannot fail: a rank that is alone on its node, or whose node has no shared memory to spare, is
   in no crew. */
void crew_create(team ranks, size_t common_bytes, size_t own_bytes, crew *c);
void crew_free(crew *c);

#endif
