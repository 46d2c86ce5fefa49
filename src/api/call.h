/* What every public function does on the way in and out. The code below the API is shared with the
   program, so it expects the C locale. */
#ifndef MFGMIX_API_CALL_H
#define MFGMIX_API_CALL_H

#include <locale.h>

#include "api/handles.h"

typedef struct api_call {
    const mfgmix_options *options; /* whose callbacks hear of this call, or NULL */
    locale_t own_locale, callers_locale;
    notice_handler outer_handler;
    struct api_call *outer; /* a callback may make a call of its own */
} api_call;

/* These change the calling thread alone. call_end returns `status`. */
void call_begin(api_call *call, const mfgmix_options *options);
mfgmix_status call_end(api_call *call, mfgmix_status status);

/* Runs the progress callback, if there is one, in the caller's locale. */
bool call_asks_to_stop(const api_call *call, double fraction, size_t passes);

/* Refuses before MPI_Init and after MPI_Finalize, when MPI would end the process. */
mfgmix_status check_mpi(const char *function);
/* Collective. A duplicate of the caller's communicator, so that our messages never meet theirs. */
mfgmix_status duplicate_communicator(const char *function, MPI_Comm comm, MPI_Comm *own);

#endif
