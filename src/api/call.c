#include "api/call.h"

static _Thread_local api_call *current;

/* uselocale() takes a null locale as a question, so a failed newlocale() changes nothing. */
static void on_notice(notice_level level, const char *message) {
    const api_call *call = current;
    if (!is_warning(level) || !call->options || !call->options->warning)
        return;
    (void)uselocale(call->callers_locale);
    call->options->warning(message, call->options->context);
    (void)uselocale(call->own_locale);
}

void call_begin(api_call *call, const mfgmix_options *options) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    *call = (api_call){options, plain, uselocale(plain), set_notice_handler(on_notice), current};
    current = call;
}

mfgmix_status call_end(api_call *call, mfgmix_status status) {
    current = call->outer;
    (void)set_notice_handler(call->outer_handler);
    (void)uselocale(call->callers_locale);
    if (call->own_locale)
        freelocale(call->own_locale);
    return status;
}

bool call_asks_to_stop(const api_call *call, double fraction, size_t passes) {
    if (!call->options->progress)
        return false;
    (void)uselocale(call->callers_locale);
    bool stop = call->options->progress(fraction, passes, call->options->context) != 0;
    (void)uselocale(call->own_locale);
    return stop;
}

mfgmix_status check_mpi(const char *function) {
    int begun = 0, ended = 0;
    MPI_Initialized(&begun);
    MPI_Finalized(&ended);
    if (!begun)
        return bad_input("%s needs MPI_Init to have been called", function);
    return ended ? bad_input("%s cannot be called after MPI_Finalize", function) : MFGMIX_OK;
}

mfgmix_status duplicate_communicator(const char *function, MPI_Comm comm, MPI_Comm *own) {
    mfgmix_status status = check_mpi(function);
    if (status)
        return status;
    if (comm == MPI_COMM_NULL)
        return bad_input("%s needs a communicator, not MPI_COMM_NULL", function);
    if (MPI_Comm_dup(comm, own) != MPI_SUCCESS)
        return failure("the communicator could not be duplicated");
    MPI_Comm_set_errhandler(*own, MPI_ERRORS_ARE_FATAL);
    return MFGMIX_OK;
}
