#include "io/states/column.h"

enum { MOST_REMARKS = 12 };

bool may_remark(state_rules *rules) {
    return rules->remarks++ < MOST_REMARKS;
}

void summarise_remarks(const state_rules *rules) {
    if (rules->remarks > MOST_REMARKS)
        notice(NOTICE_WARNING, "%s: %zu more remarks like these are not shown", rules->in->path,
               rules->remarks - MOST_REMARKS);
}
