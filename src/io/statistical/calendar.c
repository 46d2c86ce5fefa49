#include "io/statistical/calendar.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "io/source/dates.h"

enum { STATA_WEEKS = 52 };

static const char SPSS_DATES[] = "DATE|ADATE|EDATE|JDATE|SDATE|QYR|MOYR|WKYR|DATETIME|YMDHMS";

static const char SAS_DATES[] =
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|MINGUO|MONNAME|MONTH|MONYY|NENGO|QTR|QTRR|WEEKDATE|WEEKDATX|"
    "WEEKDAY|WEEKU|WEEKV|WEEKW|WORDDATE|WORDDATX|YEAR|YYMON|B8601DA|E8601DA|IS8601DA|EURDFDD|"
    "EURDFDE|EURDFDN|EURDFDWN|EURDFMN|EURDFMY|EURDFWDX|EURDFWKX";
/* A letter for the separator may follow these, as in DDMMYYS. */
static const char SAS_SEPARATED_DATES[] = "DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ|YYQR";
static const char SAS_DATE_TIMES[] =
    "DATETIME|DATEAMPM|MDYAMPM|DTDATE|DTMONYY|DTWKDATX|DTYEAR|DTYYQC|EURDFDT|B8601DN|B8601DT|"
    "B8601DX|B8601DZ|B8601LX|E8601DN|E8601DT|E8601DX|E8601DZ|E8601LX|IS8601DN|IS8601DT|IS8601DZ";

/* %td, %-tcHH:MM and the like. %d is the old spelling of %td, and a %ty year is a plain number. */
static date_unit stata_unit(const char *format) {
    format += strspn(format, "%-");
    switch (*format == 't' ? format[1] : *format == 'd' ? 'd' : 0) {
    case 'c':
    case 'C':
        return (date_unit){.per_day = 1000.0 * DAY_SECONDS};
    case 'd':
        return (date_unit){.per_day = 1};
    case 'w':
        return (date_unit){.per_year = STATA_WEEKS};
    case 'm':
        return (date_unit){.per_year = 12};
    case 'q':
        return (date_unit){.per_year = 4};
    case 'h':
        return (date_unit){.per_year = 2};
    default:
        return (date_unit){0};
    }
}

static date_unit sas_unit(char *name) {
    if (is_among(name, SAS_DATE_TIMES) || !strncmp(name, "NLDATM", 6))
        return (date_unit){.per_day = DAY_SECONDS};
    bool is_date = is_among(name, SAS_DATES) || is_among(name, SAS_SEPARATED_DATES) ||
                   !strncmp(name, "NLDATE", 6);
    size_t length = strlen(name);
    if (!is_date && length && strchr("BCDNPS", name[length - 1])) {
        name[length - 1] = '\0';
        is_date = is_among(name, SAS_SEPARATED_DATES);
    }
    return (date_unit){.per_day = is_date};
}

date_unit date_unit_of(package_maker maker, const char *display_format) {
    char name[64];
    (void)snprintf(name, sizeof name, "%s", display_format ? display_format : "");
    if (maker == BY_STATA)
        return stata_unit(name);
    drop_width(name);
    if (maker == BY_SAS)
        return sas_unit(name);
    return is_among(name, SPSS_DATES)
               ? (date_unit){.per_day = DAY_SECONDS, .origin = first_day_of(1582, 10) + 13}
               : (date_unit){0};
}

double date_in(date_unit unit, double value) {
    if (unit.per_day > 0)
        return value / unit.per_day + unit.origin;
    if (!(fabs(value) < 1e6))
        return NAN;
    int years = (int)floor(value / unit.per_year), part = (int)(value - years * unit.per_year);
    return unit.per_year == STATA_WEEKS
               ? first_day_of(1960 + years, 1) + 7 * part
               : first_day_of(1960 + years, 1 + part * 12 / (int)unit.per_year);
}
