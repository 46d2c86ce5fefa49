#include "harness.h"

#include <math.h>
#include <string.h>

const char *const KERNELS[] = {"portable", "avx2", "avx512"};

void must_succeed(mfgmix_status status, const char *call, int line) {
    if (!status)
        return;
    (void)fprintf(stderr, "line %d: %s failed: %s\n", line, call, failure_message());
    abort();
}

void *take(size_t count, size_t size) {
    void *block = calloc(count + 1, size);
    if (!block)
        abort();
    return block;
}

double largest_gap(const double *a, const double *b, size_t count) {
    double gap = 0;
    for (size_t i = 0; i < count; i++)
        gap = isnan(a[i] - b[i]) ? INFINITY : fmax(gap, fabs(a[i] - b[i]));
    return gap;
}

bool same_bits(const void *a, const void *b, size_t size) {
    return memcmp(a, b, size) == 0;
}

communicator first_ranks(int size) {
    int rank = communicator_of(MPI_COMM_WORLD).rank;
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, rank < size ? 0 : MPI_UNDEFINED, rank, &comm);
    return rank < size ? communicator_of(comm) : (communicator){MPI_COMM_NULL, -1, 0};
}

void leave_ranks(communicator ranks) {
    if (ranks.size)
        MPI_Comm_free(&ranks.comm);
}

double next_uniform(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return ((double)(*state >> 12) + 0.5) * 0x1p-52;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    communicator world = communicator_of(MPI_COMM_WORLD);
    CU_SuiteInfo suites[] = {{argv[0], NULL, NULL, NULL, NULL, TESTS}, CU_SUITE_INFO_NULL};
    bool failed = CU_initialize_registry() || CU_register_suites(suites);
    CU_basic_set_mode(world.rank == 0 ? CU_BRM_VERBOSE : CU_BRM_SILENT);
    failed = failed || CU_basic_run_tests() || CU_get_number_of_failures() > 0;
    if (world.rank > 0)
        CU_basic_show_failures(CU_get_failure_list());
    CU_cleanup_registry();
    failed = comm_any(world, failed);
    MPI_Finalize();
    return failed;
}
