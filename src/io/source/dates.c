#include "io/source/dates.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

/* The C library counts from 1970. */
enum { UNIX_EPOCH = 3653 };

double first_day_of(int year, int month) {
    struct tm day = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = 1};
    return (double)timegm(&day) / DAY_SECONDS + UNIX_EPOCH;
}

/* Moves past one of the `marks`, if any are given, and a number of exactly `digits` digits that is
   at most `most`. Gives that number, or -1 without moving. */
static int take_field(const char **at, const char *marks, int digits, int most) {
    if (*marks && !(**at && strchr(marks, **at)))
        return -1;
    const char *next = *at + (*marks != '\0');
    int value = 0;
    for (; digits > 0 && isdigit((unsigned char)*next); digits--)
        value = 10 * value + (*next++ - '0');
    if (digits > 0 || value > most)
        return -1;
    *at = next;
    return value;
}

/* The seconds since midnight in UTC, or NaN. */
static double take_time(const char **at) {
    int hour = take_field(at, "T ", 2, 24);
    if (hour < 0)
        return 0;
    int minute = take_field(at, ":", 2, 59), second = take_field(at, ":", 2, 60);
    double seconds = minute < 0 ? (double)NAN : 3600 * hour + 60 * minute + fmax(second, 0);
    if (second >= 0 && (**at == '.' || **at == ',')) {
        double part = 0, whole = 1;
        while (isdigit((unsigned char)*++*at)) {
            part = 10 * part + (**at - '0');
            whole *= 10;
        }
        seconds += part / whole;
    }
    int sign = **at == '-' ? -1 : 1, zone = take_field(at, "+-", 2, 23);
    if (zone < 0) {
        *at += **at == 'Z';
        return seconds;
    }
    int zone_minute = take_field(at, **at == ':' ? ":" : "", 2, 59);
    return seconds - sign * (3600 * zone + 60 * fmax(zone_minute, 0));
}

bool read_date(const char *word, double *days) {
    const char *at = word + strspn(word, " \t");
    int year = take_field(&at, "", 4, 9999), month = take_field(&at, "-", 2, 12);
    int day = take_field(&at, "-", 2, 31);
    if (year < 0 || month < 1 || day < 1)
        return false;
    double midnight = first_day_of(year, month) + day - 1;
    *days = midnight + take_time(&at) / DAY_SECONDS;
    return isfinite(*days) && !at[strspn(at, " \t")] &&
           (day <= 28 || midnight < first_day_of(year, month + 1));
}

bool write_date(double days, numeral *out) {
    double milliseconds = round((days - UNIX_EPOCH) * DAY_SECONDS * 1000);
    if (!(fabs(milliseconds) < 1e15))
        return false;
    time_t seconds = (time_t)floor(milliseconds / 1000);
    int rest = (int)(milliseconds - 1000 * (double)seconds);
    struct tm t;
    if (!gmtime_r(&seconds, &t) || t.tm_year < -1900 || t.tm_year > 9999 - 1900)
        return false;
    size_t length = strftime(out->digits, sizeof out->digits, "%4Y-%m-%d %T", &t);
    if (rest)
        (void)snprintf(out->digits + length, sizeof out->digits - length, ".%03d", rest);
    else if (seconds % DAY_SECONDS == 0)
        out->digits[strlen("YYYY-MM-DD")] = '\0';
    return true;
}
