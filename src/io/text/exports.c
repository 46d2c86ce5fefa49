/* The headers of several rows that survey tools write. */
#include <string.h>

#include "io/text/dialect.h"

static bool holds_import_ids(const excerpt *sample, size_t index) {
    for (size_t i = 0; index < sample->count && i < min_size(sample->records[index].count, 2);
         i++) {
        const char *word = sample->records[index].cells[i].text;
        if (!strncmp(word, "{\"ImportId\"", 11) || !strncmp(word, "{'ImportId'", 11))
            return true;
    }
    return false;
}

/* Its own columns are named in the first row and spelt out in the second. */
static bool is_qualtrics(const excerpt_record *first, const excerpt_record *second) {
    for (size_t i = 0; i < min_size(first->count, second->count); i++)
        if (is_among(first->cells[i].text, "StartDate|EndDate|RecordedDate|ResponseId|V1") &&
            is_among(second->cells[i].text,
                     "Start Date|End Date|Recorded Date|Response ID|ResponseID"))
            return true;
    return false;
}

/* The second row says what kind of answer a question takes, and is empty under the ids. */
static bool is_survey_monkey(const excerpt *sample, size_t index) {
    const excerpt_record *first = &sample->records[index], *second = first + 1;
    bool has_ids = is_among(first->cells[0].text, "Respondent ID|RespondentID|respondent_id");
    size_t kinds = 0;
    for (size_t i = 0; i < min_size(second->count, 1000); i++) {
        const char *word = second->cells[i].text;
        if (!is_among(word, "Response|Open-Ended Response"))
            continue;
        if (count_in_column(sample, index + 2, i, word))
            return false;
        kinds++;
    }
    if (!has_ids || second->cells[0].length)
        return kinds > 1 && sample->count > index + 5;
    return kinds > 0 || first->filled < second->count;
}

bool is_export_header(const excerpt *sample, size_t index, table_top *top) {
    if (index + 1 >= sample->count)
        return false;
    size_t rows = holds_import_ids(sample, index + 2) ? 3 : 2;
    if (rows == 3 || holds_import_ids(sample, index + 1) ||
        is_qualtrics(&sample->records[index], &sample->records[index + 1]))
        top->exporter = "Qualtrics";
    else if (is_survey_monkey(sample, index))
        top->exporter = "SurveyMonkey";
    else
        return false;
    top->header = true;
    top->header_rows = rows;
    return true;
}
