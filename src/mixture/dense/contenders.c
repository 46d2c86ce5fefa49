#include "mixture/dense/contenders.h"

#include <math.h>

size_t count_contenders(const uint16_t *leads, size_t components) {
    unsigned count = 0;
    for (size_t k = 0; k < components; k++)
        count += leads[k] == SATURATED;
    return count;
}

/* For the panel of component k. Gives every lane its bound, and lists the pairs with a contender.
 */
static size_t list_panel(size_t components, size_t k, double negligible, const uint8_t *const *rows,
                         uint16_t *const *leads, size_t count, lone_pair *pairs, double *scores) {
    size_t width = panel_width(components, k), live = min_size(width, components - k), listed = 0;
    for (size_t n = 0; n < count; n++) {
        const uint16_t *lead = leads[n] + k;
        for (size_t lane = 0; lane < width; lane++)
            scores[n * width + lane] = -negligible - lead[lane] * (1.0 / LEAD_STEPS);
        for (size_t lane = 0; lane < live; lane += 2)
            if (lead[lane] == SATURATED || lead[lane + 1] == SATURATED)
                pairs[listed++] = (lone_pair){
                    .row = rows[n], .component = (uint32_t)(k + lane), .place = (uint32_t)n};
    }
    return listed;
}

void score_contenders(const scorer *s, double negligible, const uint8_t *const *rows,
                      uint16_t *const *leads, size_t count, lone_pair *pairs, double *best,
                      double *scores) {
    const size_t components = s->components;
    lone_pair *end = pairs;
    for (size_t k = 0; k < components; k += PANEL) {
        size_t listed =
            list_panel(components, k, negligible, rows, leads, count, end, scores + k * count);
        if (listed)
            s->kernel->score_lone(s->layout, panel_width(components, k),
                                  s->table + k * table_rows(s->layout), end, listed);
        end += listed;
    }
    for (size_t n = 0; n < count; n++)
        best[n] = -INFINITY;
    for (lone_pair *pair = pairs; pair < end; pair++)
        for (size_t i = 0, k = pair->component; i < 2 && k < components; i++, k++) {
            pair->score[i] += s->base[k];
            best[pair->place] = fmax(best[pair->place], pair->score[i]);
        }
    for (const lone_pair *pair = pairs; pair < end; pair++)
        for (size_t i = 0, k = pair->component; i < 2 && k < components; i++, k++) {
            size_t first = k / PANEL * PANEL;
            scores[first * count + pair->place * panel_width(components, first) + k - first] =
                pair->score[i] - best[pair->place];
        }
}
