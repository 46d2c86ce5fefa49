/* The logarithms of a model: its table, their drift, and their sum by the counts. */

INLINE void take_logarithms(size_t ways, const double *in, double rounder, double *out) {
    reals x[WAYS];
    EACH_WAY(ways) x[w] = larger(((const reals *)in)[w], splat(PROBABILITY_FLOOR));
    vector_log(ways, x);
    EACH_WAY(ways)((reals *)out)[w] = x[w] + rounder - rounder;
}

static void logarithms(const double *in, size_t count, double quantum, double *out) {
    size_t i = 0;
    for (; i + (size_t)WAYS * LANES <= count; i += (size_t)WAYS * LANES)
        take_logarithms(WAYS, in + i, ROUNDER * quantum, out + i);
    for (; i < count; i += LANES)
        take_logarithms(1, in + i, ROUNDER * quantum, out + i);
}

/* Each of PANEL partial sums takes every PANEL-th term, whatever the width of the vectors. */
static double weigh_logarithms(const double *pi, const double *kept, const int64_t *counts,
                               size_t count, double quantum) {
    enum { STEP = WAYS * PANEL };
    reals sums[PANEL / LANES] = {{0}};
    double taken[STEP + PANEL], total = 0;
    size_t i = 0;
    for (; i + STEP <= count; i += STEP) {
        if (!kept)
            logarithms(pi + i, STEP, quantum, taken);
        const reals *logs = (const reals *)(kept ? kept + i : taken);
        UNROLL for (size_t v = 0; v < STEP / LANES; v++) sums[v % (PANEL / LANES)] +=
            logs[v] * count_to_reals(((const integers *)(counts + i))[v]);
    }
    logarithms(pi + i, count - i, quantum, taken);
    for (size_t lane = 0; lane < PANEL; lane++)
        total += sums[lane / LANES][lane % LANES];
    for (size_t rest = 0; i + rest < count; rest++)
        total += taken[rest] * (double)counts[i + rest];
    return total;
}

/* The logarithms of a strip go to `scratch`. If there is `kept`, they go there, and `scratch` gets
   their change. The arithmetic hides the wait for the strip's rows of the table. */
static void take_strip(const code_layout *layout, strip s, size_t components, const double *pi,
                       double quantum, const double *table, double *kept, double *scratch) {
    enum { STEP = WAYS * LANES };
    const size_t count = s.n_categories * components, first = layout->first_code[s.first_column],
                 n_codes = layout->first_code[s.end_column] - first,
                 lines = n_codes * padded_components(components) / PANEL * STEP / count + 1;
    next_tile rows = {0};
    size_t i = 0;
    for (size_t k = 0; i + STEP <= count; i += STEP) {
        if (rows.at == rows.end && k < components) {
            const size_t width = panel_width(components, k);
            const double *start = table + k * table_rows(layout) + first * width;
            rows = (next_tile){(const char *)start, (const char *)(start + n_codes * width),
                               lines * CACHE_LINE};
            k += PANEL;
        }
        fetch_part(&rows, true);
        reals *now = (reals *)(scratch + i);
        take_logarithms(WAYS, pi + i, ROUNDER * quantum, scratch + i);
        if (kept)
            EACH_WAY(WAYS) {
                const reals before = ((reals *)(kept + i))[w];
                ((reals *)(kept + i))[w] = now[w];
                now[w] -= before;
            }
    }
    logarithms(pi + i, count - i, quantum, scratch + i);
    for (; kept && i < count; i++) {
        const double before = kept[i];
        kept[i] = scratch[i];
        scratch[i] -= before;
    }
}

/* A digit adds one of its categories' logarithms to a row's score, or none. */
static void add_drift(const code_layout *layout, strip s, size_t components, const double *changes,
                      double *rise, double *fall) {
    const code_digit *first = layout->digits + layout->first_digit[s.first_column],
                     *end = layout->digits + layout->first_digit[s.end_column];
    for (size_t k = 0; k < components; k += LANES) {
        reals up = {0}, down = {0};
        for (const code_digit *digit = first; digit < end; digit++) {
            reals most = {0}, least = {0};
            const double *own = changes + (digit->first_category - s.first_category) * components;
            for (size_t value = 0; value < digit->n_states; value++) {
                const reals change = *(const reals *)(own + value * components + k);
                most = larger(most, change);
                least = smaller(least, change);
            }
            up += most;
            down -= least;
        }
        for (size_t lane = 0; lane < min_size(LANES, components - k); lane++) {
            rise[k + lane] += up[lane];
            fall[k + lane] += down[lane];
        }
    }
}

static void tabulate_strip(const code_layout *layout, strip s, size_t components,
                           const double *values, double *table, double *base) {
    for (size_t k = 0; k < components; k += PANEL) {
        size_t width = panel_width(components, k);
        double *rows = table + k * table_rows(layout);
        BY_WIDTH(tabulate, width, layout, s, components, values + k, rows, base + k);
    }
}

static void tabulate_values(const code_layout *layout, size_t components, const double *values,
                            double *table, double *base) {
    memset(base, 0, padded_components(components) * sizeof *base);
    for (strip s = strip_at(layout, 0); s.n_categories; s = strip_at(layout, s.end_column))
        tabulate_strip(layout, s, components, values + s.first_category * components, table, base);
}

static void tabulate(const code_layout *layout, size_t components, const double *pi,
                     const double *alpha, double quantum, double *scratch, double *kept,
                     double *table, double *base) {
    const size_t padded = padded_components(components);
    double *rise = base + padded, *fall = rise + padded;
    memset(base, 0, padded * sizeof *base);
    if (alpha)
        logarithms(alpha, components, quantum, base);
    memset(rise, 0, 2 * padded * sizeof *base);
    for (size_t k = 0; kept && k < components; k++, kept++) {
        fall[k] = -(rise[k] = base[k] - *kept);
        *kept = base[k];
    }
    for (strip s = strip_at(layout, 0); s.n_categories; s = strip_at(layout, s.end_column)) {
        take_strip(layout, s, components, pi + s.first_category * components, quantum, table, kept,
                   scratch);
        const double *logs = kept ? kept : scratch;
        if (kept) {
            add_drift(layout, s, components, scratch, rise, fall);
            kept += s.n_categories * components;
        }
        tabulate_strip(layout, s, components, logs, table, base);
    }
}
