#include <string.h>

#include "base/machine.h"
#include "cli/commands/commands.h"
#include "cli/config.h"
#include "cli/console.h"
#include "cli/environment.h"
#include "cli/help.h"
#include "cli/signals.h"
#include "io/hdf5/write.h"

enum { EXIT_STOPPED = 75 };

static mfgmix_status find_command(const char *name, command_id *command) {
    size_t nearest = 0;
    for (size_t i = 1; i < N_COMMANDS; i++)
        if (edit_distance(name, COMMANDS[i].name) < edit_distance(name, COMMANDS[nearest].name))
            nearest = i;
    *command = (command_id)nearest;
    if (strcmp(name, COMMANDS[nearest].name) != 0)
        return bad_input("unknown command '%s'; did you mean %s? mfgmix --help lists them", name,
                         COMMANDS[nearest].name);
    return MFGMIX_OK;
}

static mfgmix_status run_command(launch *l, int argc, char **argv) {
    static mfgmix_status (*const runners[N_COMMANDS])(launch *) = {
        run_fit,       run_select, run_predict, run_sample, run_convert,
        run_bootstrap, run_relate, run_solve,   run_info};
    command_id command = FIT;
    mfgmix_status status = find_command(argv[0], &command);
    if (!status)
        status = parse_arguments(command, argc, argv, &l->args);
    if (!status && is_on(&l->args, "help")) {
        say_command_help(command);
        return MFGMIX_OK;
    }
    if (!status && l->args.file && command != INFO)
        status = read_config(l->args.file, &l->args);
    if (!status)
        status = check_launcher(l->ranks);
    status = agree(l->ranks, status);
    if (is_on(&l->args, "quiet"))
        console_hide_notes();
    return status ? status : runners[command](l);
}

static mfgmix_status run_program(launch *l, int argc, char **argv) {
    if (argc < 2)
        return bad_input("a command is required; mfgmix --help lists them");
    bool wants_help =
        !strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help");
    command_id command = FIT;
    if (wants_help && argc > 2 && !find_command(argv[2], &command))
        say_command_help(command);
    else if (wants_help)
        say_overview();
    else if (!strcmp(argv[1], "--version"))
        say("mfgmix %s\n", MFGMIX_VERSION_STRING);
    else
        return run_command(l, argc - 1, argv + 1);
    return MFGMIX_OK;
}

static void prepare_process(int argc, char **argv) {
    prepare_environment();
    clean_up_at_signals();
    if (argc > 1 && is_among(argv[1], "fit|select|bootstrap"))
        catch_stop_signals();
}

int main(int argc, char **argv) {
    double started = node_seconds();
    prepare_process(argc, argv);
    MPI_Init(&argc, &argv);
    launch l = {.ranks = communicator_of(MPI_COMM_WORLD),
                .began = MPI_Wtime() - (node_seconds() - started)};
    console_start(l.ranks.rank == 0, (message_context){&l.args, &l.classes});

    mfgmix_status status = run_program(&l, argc, argv);
    if (status)
        report_error(failure_message());
    if (console_flush() && !status) {
        status = MFGMIX_FAILURE;
        report_error(failure_message());
    }
    console_finish();
    /* mpirun kills the other ranks when one exits with a code, so all wait for rank 0 to speak. */
    status = agree(l.ranks, status);
    launch_free(&l);
    if (comm_any(l.ranks, h5_is_broken()))
        MPI_Abort(l.ranks.comm, MFGMIX_FAILURE);
    MPI_Finalize();
    return l.stopped ? EXIT_STOPPED : (int)status;
}
