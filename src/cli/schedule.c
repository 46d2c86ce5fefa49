#include "cli/schedule.h"

#include <ctype.h>
#include <string.h>

static double clock_seconds(const char *word) {
    double days = 0, fields[3] = {0, 0, 0};
    bool has_days = strchr(word, '-') != NULL;
    size_t count = 0;
    for (bool first = true; isdigit((unsigned char)*word) && count < 3; first = false) {
        char *end = NULL;
        *(first && has_days ? &days : &fields[count++]) = (double)strtoull(word, &end, 10);
        if (!*end && has_days)
            return 86400 * days + 3600 * fields[0] + 60 * fields[1] + fields[2];
        if (!*end && count > 1)
            return count == 2 ? 60 * fields[0] + fields[1]
                              : 3600 * fields[0] + 60 * fields[1] + fields[2];
        if (*end != (first && has_days ? '-' : ':'))
            break;
        word = end + 1;
    }
    return 0;
}

/* Such as 90s or 1h30m. */
static double unit_seconds(const char *word) {
    static const char units[] = "smhd";
    static const double sizes[] = {1, 60, 3600, 86400};
    double total = 0;
    while (*word) {
        size_t length = strspn(word, "0123456789.");
        const char *unit = word[length] ? strchr(units, word[length]) : NULL;
        char *end = NULL;
        double amount = strtod(word, &end);
        if (!unit || length == 0 || end != word + length)
            return 0;
        total += amount * sizes[unit - units];
        word += length + 1;
    }
    return total;
}

mfgmix_status parse_duration(const char *word, double *seconds) {
    *seconds = strpbrk(word, ":-") ? clock_seconds(word) : unit_seconds(word);
    return *seconds > 0
               ? MFGMIX_OK
               : bad_input("'%s' is not a time above 0 such as 90s, 10m, 12h or 1-00:00:00", word);
}

mfgmix_status read_schedule(const arguments *args, schedule *when) {
    *when = (schedule){0};
    const char *every = value_of(args, "checkpoint-every"), *most = value_of(args, "max-time");
    uint64_t count = 0;
    mfgmix_status status =
        parse_count(every, &count)
            ? count_of(args, "checkpoint-every", 1, INT64_MAX, &when->every_passes)
            : blame(args, "checkpoint-every", parse_duration(every, &when->every_seconds));
    if (!status && most)
        status = blame(args, "max-time", parse_duration(most, &when->most_seconds));
    return status ? status : count_of(args, "max-passes", 1, INT64_MAX, &when->most_passes);
}
