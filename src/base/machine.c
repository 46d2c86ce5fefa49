#include "base/machine.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* A file that is absent or says "max" sets no limit. */
static double read_limit(const char *path) {
    char word[32] = "", *end = word;
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    double limit = fgets(word, sizeof word, file) ? strtod(word, &end) : 0;
    (void)fclose(file);
    return end > word && limit > 0 ? limit : INFINITY;
}

/* A container sees its own group at the root of the tree, under a name that is not there, so the
   walk goes on past folders that are missing. */
static double lowest_above(const char *mount, const char *tree, char *group, const char *name) {
    double lowest = INFINITY;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        char path[PATH_MAX];
        *end = 0;
        if (snprintf(path, sizeof path, "%s%s%s/%s", mount, tree, group, name) < (int)sizeof path)
            lowest = fmin(lowest, read_limit(path));
    }
    return lowest;
}

double cgroup_memory_limit(const char *membership, const char *mount) {
    double lowest = INFINITY;
    FILE *file = fopen(membership, "re");
    char line[PATH_MAX]; /* number:controllers:group */
    while (file && fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = 0;
        char *controllers = strchr(line, ':');
        char *group = controllers ? strchr(++controllers, ':') : NULL;
        if (!group)
            continue;
        *group++ = 0;
        if (!*controllers)
            lowest = fmin(lowest, lowest_above(mount, "", group, "memory.max"));
        else if (strstr(controllers, "memory"))
            lowest = fmin(lowest, lowest_above(mount, "/memory", group, "memory.limit_in_bytes"));
    }
    if (file)
        (void)fclose(file);
    return lowest;
}

double node_memory(void) {
    double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    return fmin(installed, cgroup_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
}

double node_seconds(void) {
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
