#include "io/text/footer.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "io/source/token.h"

mfgmix_status find_footer(record_reader *records, size_t count, size_t *line) {
    *line = SIZE_MAX;
    if (count == 0)
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    size_t *latest = allocate(count, sizeof *latest, &status), seen = 0;
    for (bool found = true; !status && found;) {
        status = records_next(records, &found);
        if (found && used_cells(records->cells, records->count))
            latest[seen++ % count] = records->line;
    }
    *line = !status && seen >= count ? latest[seen % count] : 0;
    free(latest);
    return status;
}

/* Whether no other row among the first has the same in that column. */
static bool stands_alone(const record_reader *records, const dialect *form, size_t column) {
    const excerpt *sample = &form->sample;
    bool is_sampled = records->line <= sample->records[sample->count - 1].line;
    return sample->count > form->top + form->header_rows + 5 &&
           count_in_column(sample, 0, column, records->cells[column].text) <= is_sampled;
}

bool doubt_last_row(const record_reader *records, const dialect *form, footer_doubt *doubt) {
    const cell *cells = records->cells;
    bool is_note = form->width > 2 && used_cells(cells, records->count) == 1 &&
                   !isdigit((unsigned char)cells[0].text[0]) && strchr(cells[0].text, ' ');
    for (size_t i = 0, filled = 0; i < records->count; filled += cells[i++].length != 0) {
        bool is_total = isalpha((unsigned char)cells[i].text[0]) && cells[i].length > 2 &&
                        cells[i].length < 12 && is_total_word(cells[i].text);
        if (!(is_total || (is_note && i == 0)) || !stands_alone(records, form, i))
            continue;
        if (!doubt->has_total)
            (void)snprintf(doubt->finding, sizeof doubt->finding,
                           "line %zu, at the end, has '%.60s', so it may be %s and not a sample",
                           records->line, cells[i].text, is_total ? "a total" : "a note");
        /* After other cells, a word such as Average is more likely to be an answer. */
        doubt->has_total |= is_total && !filled;
        return true;
    }
    return false;
}
