/* mfgmix relate */
#include "cli/commands/commands.h"

mfgmix_status run_relate(launch *l) {
    return agree(l->ranks, bad_input("relate has no estimator in this build"));
}
