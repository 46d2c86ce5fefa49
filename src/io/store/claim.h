/* The one way in which files are written: under a lock, to a temporary name, then synced and
   renamed. A file therefore appears whole or not at all. Every call is collective. */
#ifndef MFGMIX_IO_STORE_CLAIM_H
#define MFGMIX_IO_STORE_CLAIM_H

#include "io/hdf5/document.h"

/* Starts zeroed. */
typedef struct {
    team ranks;
    char *path;   /* as given, unless that is a symbolic link */
    char *folder; /* of the path */
    char *temporary, *lock_path;
    int lock;
    bool locked;
    bool keeps_existing; /* set by the owner: committing fails if a file has appeared meanwhile */
} claim;

/* Takes the sole right to write `path`, which shows that its folder is writable, and clears what a
   killed run left. */
mfgmix_status claim_create(team ranks, const char *path, claim *c);
/* Not collective. */
void claim_release(claim *c);

bool file_exists(team ranks, const char *path);
/* Not collective. Whether two paths name one file, present or to come. */
bool is_same_file(const char *a, const char *b);

/* Puts the finished temporary file in place, after moving the present one to `previous` if that is
   given. If `status` is a failure, removes it instead. Messages name the file. */
mfgmix_status claim_commit(claim *c, mfgmix_status status, const char *previous);

/* Writes and commits a document, and frees it. */
mfgmix_status claim_save(claim *c, document *doc, const char *previous);

#endif
