#include "options/option_table.h"

#include "base/bounds.h"
#include "options/settings.h"

const command_spec COMMANDS[N_COMMANDS] = {
    {"fit", "[CONFIG.ini] --input X --components K --output Y.h5",
     "Fit a mixture and write a result",
     "mpirun -n 4 mfgmix fit -i survey.csv -k 2:6 -o survey.h5"},
    {"select", "[CONFIG.ini] --model M --input X --output Y.h5",
     "Make a whole result of a stored candidate, with its classes ordered and named",
     "mfgmix select --model survey.h5 -i survey.csv -k 3 --order 2,0,1 --names Low,Mid,High -o "
     "named.h5"},
    {"predict", "[CONFIG.ini] --model M --input X --output Y",
     "Give new rows their responsibilities, assignment and log-likelihood",
     "mfgmix predict --model survey.h5 -i new.csv -o classes.csv --impute filled.csv"},
    {"sample", "[CONFIG.ini] --model M --rows N --output Y",
     "Draw rows from a model, with their true component",
     "mfgmix sample --model survey.h5 --rows 1000 -o drawn.csv"},
    {"convert", "[CONFIG.ini] --input X --output Y.h5",
     "Write any input as HDF5 that ranks read in parallel",
     "mfgmix convert -i records.csv.gz --exclude-columns id -o records.h5"},
    {"bootstrap", "[CONFIG.ini] --model M --input X --replicates B --output Y.h5",
     "Estimate standard errors and intervals, and test against a smaller model",
     "mfgmix bootstrap --model k3.h5 --against k2.h5 -i survey.csv --replicates 200 -o boot.h5"},
    {"relate", "[CONFIG.ini] --model M --input X [--covariates A,B] [--outcomes A,B] --output Y.h5",
     "Relate a model's classes, held fixed, to covariates or outcomes",
     "mfgmix relate --model survey.h5 -i survey.csv --outcomes income,vote -o outcomes.h5"},
    {"solve", "[CONFIG.ini] --theta a,b,...", "Solve one stationary or finite-horizon game",
     "mfgmix solve --theta 0.5,0.3,0.2 --epsilon 0.05 --move-cost 0.2"},
    {"info", "FILE", "Summarise a result, checkpoint or data file, and verify its checksum",
     "mfgmix info survey.h5"}};

enum {
    F = 1 << FIT,
    L = 1 << SELECT,
    P = 1 << PREDICT,
    S = 1 << SAMPLE,
    C = 1 << CONVERT,
    B = 1 << BOOTSTRAP,
    R = 1 << RELATE,
    G = 1 << SOLVE,
    I = 1 << INFO,
    READERS = F | L | P | C | B | R | I,
    ALL = READERS | S | G
};

/* Costs beyond this leave no digits for the differences that decide a game. */
#define LARGEST_COST 1e6

/* clang-format off */
#define AT(field) offsetof(settings, field), sizeof(((settings *)NULL)->field)
#define UNBOUND {.kind = BINDS_NOTHING}
#define REAL(field, low, high) {BINDS_REAL, AT(field), .reals = {low, high}}
#define REAL_OR_AUTO(field, flag, low, high) \
    {BINDS_REAL_OR_AUTO, AT(field), offsetof(settings, flag), .reals = {low, high}}
#define COUNT(field, low, high) {BINDS_COUNT, AT(field), .counts = {low, high}}
#define RANGE(first, last, low, high) \
    {BINDS_RANGE, AT(first), offsetof(settings, last), .counts = {low, high}}
#define CHOICE(field) {BINDS_CHOICE, AT(field), .second = 0}
#define KERNEL(field) {BINDS_KERNEL, AT(field), .second = 0}

const option_spec OPTIONS[] = {
#include "options/table/data.inc"
#include "options/table/text.inc"
#include "options/table/sparse.inc"
#include "options/table/model.inc"
#include "options/table/game.inc"
#include "options/table/search.inc"
#include "options/table/inference.inc"
#include "options/table/bootstrap.inc"
#include "options/table/solve.inc"
#include "options/table/output.inc"
#include "options/table/restart.inc"
#include "options/table/general.inc"
    {0}};
/* clang-format on */

_Static_assert(sizeof OPTIONS / sizeof *OPTIONS <= MOST_OPTIONS, "raise MOST_OPTIONS");
