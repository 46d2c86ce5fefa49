/* Runs a CUnit suite on every rank. A test program defines TESTS, ending with CU_TEST_INFO_NULL. */
#ifndef MFGMIX_TESTS_HARNESS_H
#define MFGMIX_TESTS_HARNESS_H

#include <CUnit/Basic.h>

#include "base/communicator.h"

#define TEST(function)                                                                             \
    { #function, function }
#define COUNT(array) (sizeof(array) / sizeof *(array))

extern CU_TestInfo TESTS[];

/* The names of all kernels, whether or not this processor runs them. */
extern const char *const KERNELS[3];

/* Ends every rank with the message unless the status is MFGMIX_OK: going on could hang. */
#define MUST(call) must_succeed(call, #call, __LINE__)
void must_succeed(mfgmix_status status, const char *call, int line);

/* Zeroed memory, or the end of the program. */
void *take(size_t count, size_t size) __attribute__((returns_nonnull));

/* NaN anywhere makes it infinite. */
double largest_gap(const double *a, const double *b, size_t count);
bool same_bits(const void *a, const void *b, size_t size);

/* The first `size` ranks of the world. The others get MPI_COMM_NULL. Free it with leave_ranks. */
communicator first_ranks(int size);
void leave_ranks(communicator ranks);

/* A seeded sequence in (0, 1) that shares no code with the product's. */
double next_uniform(uint64_t *state);

#endif
