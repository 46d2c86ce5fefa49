/* A program that takes its locale from the environment, and calls the library outside the life of
   MPI. It prints what each call says, for tests/cli/test_library.py. */
#include <locale.h>
#include <mfgmix/mfgmix.h>
#include <stdio.h>

static void show(const char *step, mfgmix_status status) {
    printf("%s|%d|%s\n", step, (int)status, status ? mfgmix_last_error() : "");
}

static void on_warning(const char *message, void *context) {
    (void)context;
    printf("warning|%.1f|%s\n", 0.5, message);
}

int main(int argc, char **argv) {
    if (!setlocale(LC_NUMERIC, ""))
        return 1;
    const size_t n_states[] = {2, 2, 2};
    const int16_t states[] = {0, 0, 1, 1, 1, 0, 1, 1, 1, 0, 0, 0};
    const char *const settings[][2] = {{"components", "2"},
                                       {"epsilon", "0.25"},
                                       {"search", "plain"},
                                       {"max-iterations", "1"},
                                       {"tolerance", "1.5e-9"}};
    mfgmix_options *options = NULL;
    mfgmix_dataset *data = NULL, *none = NULL;
    mfgmix_model *model = NULL, *other = NULL;
    double epsilon = 0, each[4];
    show("early", mfgmix_dataset_create(MPI_COMM_WORLD, 4, 3, n_states, states, NULL, &none));

    MPI_Init(&argc, &argv);
    mfgmix_status status = mfgmix_options_create(&options);
    for (size_t i = 0; !status && i < sizeof settings / sizeof *settings; i++)
        status = mfgmix_options_set(options, settings[i][0], settings[i][1]);
    show("options", status);
    show("comma", mfgmix_options_set(options, "epsilon", "0,5"));
    show("callbacks", mfgmix_options_set_callbacks(options, NULL, on_warning, NULL));
    show("create", mfgmix_dataset_create(MPI_COMM_WORLD, 4, 3, n_states, states, NULL, &data));
    show("fit", mfgmix_fit(data, options, &model));
    show("save", mfgmix_model_save(MPI_COMM_WORLD, model, "model.h5"));
    show("statistic", mfgmix_model_statistic(model, "epsilon", &epsilon));
    printf("epsilon|%.2f|\n", epsilon);
    MPI_Finalize();

    show("late create", mfgmix_dataset_create(MPI_COMM_WORLD, 4, 3, n_states, states, NULL, &none));
    show("late covariates", mfgmix_dataset_set_covariates(data, 1, NULL, (double[]){1, 2, 3, 4}));
    show("late fit", mfgmix_fit(data, options, &other));
    show("late save", mfgmix_model_save(MPI_COMM_WORLD, model, "late.h5"));
    show("late load", mfgmix_model_load(MPI_COMM_WORLD, "model.h5", 0, &other));
    show("predict", mfgmix_predict(model, data, NULL, each));
    mfgmix_dataset_free(data);
    mfgmix_model_free(model);
    mfgmix_options_free(options);
    return 0;
}
