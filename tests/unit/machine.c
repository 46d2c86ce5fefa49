/* Ranks: 1 */
#include <math.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/machine.h"
#include "harness.h"

typedef struct {
    const char *path, *contents; /* a folder has none */
} entry;

/* The limit in a made-up tree, whose first entry is the membership. */
static double limit_in(const entry *entries, size_t count) {
    char root[] = "/tmp/mfgmix-cgroup-XXXXXX", paths[8][128];
    CU_ASSERT_PTR_NOT_NULL_FATAL(mkdtemp(root));
    for (size_t i = 0; i < count; i++) {
        (void)snprintf(paths[i], sizeof paths[i], "%s/%s", root, entries[i].path);
        FILE *file = entries[i].contents ? fopen(paths[i], "w") : NULL;
        if (file) {
            CU_ASSERT(fputs(entries[i].contents, file) >= 0);
            CU_ASSERT(fclose(file) == 0);
        } else {
            CU_ASSERT(mkdir(paths[i], 0700) == 0);
        }
    }
    double limit = cgroup_memory_limit(paths[0], root);
    while (count--)
        CU_ASSERT(remove(paths[count]) == 0);
    CU_ASSERT(rmdir(root) == 0);
    return limit;
}

static void a_job_limits_the_steps_below_it(void) {
    const entry tree[] = {{"self", "0::/job/step\n"},
                          {"job", NULL},
                          {"job/step", NULL},
                          {"job/memory.max", "4000000\n"},
                          {"job/step/memory.max", "max\n"}};
    CU_ASSERT_EQUAL(limit_in(tree, COUNT(tree)), 4e6);
}

static void a_container_of_version_1_has_its_limit_at_the_root(void) {
    const entry tree[] = {{"self", "5:cpu:/other\n4:memory:/docker/abc\n"},
                          {"memory", NULL},
                          {"memory/memory.limit_in_bytes", "123456\n"}};
    CU_ASSERT_EQUAL(limit_in(tree, COUNT(tree)), 123456);
}

static void no_limit_is_infinite(void) {
    const entry tree[] = {{"self", "0::/\n"}, {"memory.max", "max\n"}};
    CU_ASSERT(isinf(limit_in(tree, COUNT(tree))));
}

CU_TestInfo TESTS[] = {TEST(a_job_limits_the_steps_below_it),
                       TEST(a_container_of_version_1_has_its_limit_at_the_root),
                       TEST(no_limit_is_infinite), CU_TEST_INFO_NULL};
