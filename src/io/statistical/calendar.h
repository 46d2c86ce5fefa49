/* The packages store a date as a number, whose unit only the variable's display format tells. */
#ifndef MFGMIX_IO_STATISTICAL_CALENDAR_H
#define MFGMIX_IO_STATISTICAL_CALENDAR_H

#include "io/statistical/package.h"

/* All 0 for a variable that holds no dates. */
typedef struct {
    double per_day;  /* the units in a day, */
    double per_year; /* or else in a year */
    double origin;   /* the date that is stored as 0 */
} date_unit;

date_unit date_unit_of(package_maker maker, const char *display_format);

static inline bool holds_dates(date_unit unit) {
    return unit.per_day > 0 || unit.per_year > 0;
}

/* The number of the date, as in io/source/dates.h. A week, month or quarter is its first day. */
double date_in(date_unit unit, double value);

#endif
