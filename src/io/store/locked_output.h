/* The one way in which files are written: under a lock, to a temporary name, then synced and
   renamed. A file therefore appears whole or not at all. Every call is collective. */
#ifndef MFGMIX_IO_STORE_LOCKED_OUTPUT_H
#define MFGMIX_IO_STORE_LOCKED_OUTPUT_H

#include "io/hdf5/document.h"

/* Starts zeroed, and must not move while it is locked. */
typedef struct {
    communicator ranks;
    char *path;   /* as given, unless that is a symbolic link */
    char *folder; /* of the path */
    char *temporary, *lock_path;
    int lock;
    bool locked;
    bool keeps_existing; /* set by the owner: committing fails if a file has appeared meanwhile */
} locked_output;

/* Takes the sole right to write `path`, which shows that its folder is writable, and clears what a
   killed run left. */
mfgmix_status output_lock(communicator ranks, const char *path, locked_output *c);
/* Not collective. */
void output_release(locked_output *c);
/* Not collective. For a signal handler that is about to end the process: removes the locks and the
   temporary files of all outputs. */
void abandon_outputs(void);

bool file_exists(communicator ranks, const char *path);
/* Not collective. Whether two paths name one file, present or to come. */
bool is_same_file(const char *a, const char *b);

/* Puts the finished temporary file in place, after moving the present one to `previous` if that is
   given. If `status` is a failure, removes it instead. Messages name the file. */
mfgmix_status output_commit(locked_output *c, mfgmix_status status, const char *previous);

/* Writes a small file as a save would, and removes it. This finds, before any work is done, a
   folder that some rank cannot reach or that MPI-IO cannot write. */
mfgmix_status output_rehearse(locked_output *c);

/* Writes and commits a document, and frees it. */
mfgmix_status output_save(locked_output *c, document *doc, const char *previous);

#endif
