/* Loading and saving a model. */
#include <string.h>

#include "api/call.h"
#include "io/hdf5/formats.h"
#include "io/store/locked_output.h"
#include "io/store/model_file.h"

#define FORMAT_MODEL FORMAT_PREFIX "model"

/* Collective. `content` is a fingerprint of the call's other arguments. */
static mfgmix_status check_alike(communicator ranks, const char *path, uint64_t content) {
    return comm_alike(ranks, hash_bytes(content, path, strlen(path)))
               ? MFGMIX_OK
               : bad_input("the path or the model differs between ranks");
}

mfgmix_status mfgmix_model_load(MPI_Comm comm, const char *path, size_t n_components,
                                mfgmix_model **model) {
    if (model)
        *model = NULL;
    MPI_Comm own = MPI_COMM_NULL;
    mfgmix_status status = duplicate_communicator(__func__, comm, &own);
    if (status)
        return status;
    communicator ranks = communicator_of(own);
    api_call call;
    call_begin(&call, NULL);
    mfgmix_model *loaded = allocate(1, sizeof *loaded, &status);
    status = agree(ranks, path && model ? status : null_argument(__func__));
    if (!status)
        status = check_alike(ranks, path, n_components);
    if (!status)
        status = load_model(ranks, path, n_components, false, loaded);
    if (!status && has_waves(&loaded->features))
        status = bad_input("%s: has waves, which only the program covers", path);
    if (!status) {
        loaded->path = NULL;
        loaded->statistics[STAT_COMPONENTS] = (double)loaded->model.components;
    }
    MPI_Comm_free(&own);
    return hand_over(call_end(&call, status), loaded, model);
}

static mfgmix_status save(communicator ranks, const mfgmix_model *model, const char *path) {
    locked_output output = {0};
    mfgmix_status status = output_lock(ranks, path, &output);
    if (!status) {
        document doc;
        document_begin(ranks, FORMAT_MODEL, &doc);
        add_model(&doc, model);
        add_statistics(&doc, model);
        document_real(&doc, "log_likelihood", model->statistics[STAT_LOG_LIKELIHOOD]);
        /* The program takes from it how to read new rows as the fit did. */
        if (model->config)
            document_text(&doc, "config", model->config);
        status = output_save(&output, &doc, NULL);
    }
    output_release(&output);
    return status;
}

mfgmix_status mfgmix_model_save(MPI_Comm comm, const mfgmix_model *model, const char *path) {
    MPI_Comm own = MPI_COMM_NULL;
    mfgmix_status status = duplicate_communicator(__func__, comm, &own);
    if (status)
        return status;
    communicator ranks = communicator_of(own);
    api_call call;
    call_begin(&call, NULL);
    status = agree(ranks, model && path ? MFGMIX_OK : null_argument(__func__));
    if (!status)
        status = check_alike(ranks, path, parameters_fingerprint(model));
    if (!status)
        status = save(ranks, model, path);
    MPI_Comm_free(&own);
    return call_end(&call, status);
}
