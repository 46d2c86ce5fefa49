/* Dates and date-times, as ISO 8601 text and as numbers. */
#ifndef MFGMIX_IO_SOURCE_DATES_H
#define MFGMIX_IO_SOURCE_DATES_H

#include "base/text.h"

enum { DAY_SECONDS = 86400 };

/* A date's number is its days since the start of 1960, as in Stata and SAS. A time of day is the
   fraction. This gives the first day of a month, which may be outside 1 to 12. */
double first_day_of(int year, int month);

/* Accepts 2024-02-29, which T or a space and 13:05, 13:05:09 or 13:05:09.25 may follow, and then Z
   or an offset such as +01:00. */
bool read_date(const char *word, double *days);

/* To the millisecond, and without a time at midnight. False if the year is not 0 to 9999. */
bool write_date(double days, numeral *out);

#endif
