/* Whether a fit of wide data has only sorted the rows by how many features they have. */
#ifndef MFGMIX_STATS_ROW_TOTALS_H
#define MFGMIX_STATS_ROW_TOTALS_H

#include "stats/assessment.h"

/* Collective. Raises a warning if the assignments explain most of the variance of log(1 + the
   number of a row's cells above 0). Short rows, dense rows and images are not judged: there a class
   that differs in its total is a finding. */
mfgmix_status warn_about_row_totals(const shard *rows, const assessment *a);

#endif
