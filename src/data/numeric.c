#include "data/numeric.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

enum { N_ARRAYS = 4 }; /* they lie in one allocation, from `centre` on */

mfgmix_status numeric_create(size_t n_continuous, size_t n_counts, numeric_features *numeric) {
    *numeric = (numeric_features){0};
    if (n_continuous > MAX_NUMERIC || n_counts > MAX_NUMERIC - n_continuous)
        return bad_input("there are %zu continuous features and %zu counts; the limit is %d in all",
                         n_continuous, n_counts, MAX_NUMERIC);
    const size_t n = n_continuous + n_counts;
    mfgmix_status status = MFGMIX_OK;
    if (n == 0)
        return status;
    numeric->name = allocate(n, sizeof(char *), &status);
    numeric->label = allocate(n, sizeof(char *), &status);
    numeric->centre = allocate(n, N_ARRAYS * sizeof(double), &status);
    if (status)
        return status;
    numeric->count = n;
    numeric->n_continuous = n_continuous;
    numeric->scale = numeric->centre + n;
    numeric->least = numeric->scale + n;
    numeric->most = numeric->least + n;
    for (size_t j = 0; j < n; j++)
        numeric->scale[j] = 1;
    return MFGMIX_OK;
}

mfgmix_status numeric_copy(const numeric_features *from, numeric_features *to) {
    mfgmix_status status = numeric_create(from->n_continuous, from->count - from->n_continuous, to);
    to->equal_variances = from->equal_variances;
    if (to->count)
        memcpy(to->centre, from->centre, to->count * N_ARRAYS * sizeof(double));
    for (size_t j = 0; j < to->count; j++) {
        to->name[j] = copy_string(from->name[j], &status);
        to->label[j] = from->label[j] ? copy_string(from->label[j], &status) : NULL;
    }
    return status;
}

void numeric_free(numeric_features *numeric) {
    free_strings(numeric->name, numeric->count);
    free_strings(numeric->label, numeric->count);
    free(numeric->centre);
    *numeric = (numeric_features){0};
}

mfgmix_status check_numeric_value(numeric_kind kind, double value) {
    if (isinf(value))
        return bad_input("the value is infinite");
    if (kind == KIND_COUNT && (value < 0 || value > floor(value) || value > LARGEST_COUNT))
        return bad_input("%s is not a count, which is a whole number from 0 to %.0f",
                         numeral_of(value).digits, LARGEST_COUNT);
    if (fabs(value) > LARGEST_CONTINUOUS)
        return bad_input("the value %g is beyond the limit of %g", value, LARGEST_CONTINUOUS);
    return MFGMIX_OK;
}
