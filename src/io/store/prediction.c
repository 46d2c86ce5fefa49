#include "io/store/prediction.h"

#include "io/store/csv_out.h"

mfgmix_status save_prediction(locked_output *c, prediction *p, const provenance *origin,
                              bool responsibilities) {
    const shard *rows = p->posterior.rows;
    document doc;
    document_begin(rows->ranks, FORMAT_PREDICTION, &doc);
    add_provenance(&doc, origin);
    add_classes(&doc, &origin->classes, p->model->components);
    add_samples(&doc, rows);
    add_assessment(&doc, rows, &p->assessment, responsibilities ? &p->posterior : NULL);
    if (rows->n_labels && rows->total_weight > 0)
        add_agreement(&doc, rows, &p->agreement);
    return output_save(c, &doc, NULL);
}

typedef struct {
    prediction *p;
    size_t columns; /* of responsibilities */
    const class_names *classes;
} line_context;

static void make_prediction_line(void *context, size_t row, text *out) {
    const line_context *line = context;
    prediction *p = line->p;
    csv_ids(out, &p->posterior.rows->side, row);
    csv_count(out, (size_t)p->posterior.rows->facts[row].source_row);
    text_append(out, ",", 1);
    if (p->assessment.assignment[row] != NO_CLASS)
        csv_cell(out, class_name(line->classes, (size_t)p->assessment.assignment[row]));
    if (p->assessment.path)
        text_append(out, ",", 1);
    if (p->assessment.path && p->assessment.path[row] != NO_CLASS)
        csv_cell(out, class_name(line->classes, (size_t)p->assessment.path[row]));
    csv_real(out, p->assessment.sample_log_likelihood[row]);
    const double *gamma = line->columns ? posterior_row(&p->posterior, row, NULL) : NULL;
    for (size_t k = 0; k < line->columns; k++)
        csv_real(out, gamma[k]);
}

mfgmix_status save_prediction_csv(locked_output *c, prediction *p, const class_names *classes,
                                  bool responsibilities) {
    line_context line = {
        .p = p, .classes = classes, .columns = responsibilities ? p->model->components : 0};
    text header = {0};
    csv_id_names(&header, &p->posterior.rows->side);
    text_print(&header, "source_row,assignment%s,sample_log_likelihood",
               p->assessment.path ? ",path" : "");
    csv_class_columns(&header, "responsibility_", classes, line.columns);
    mfgmix_status status =
        csv_save(c, &header, p->posterior.rows->n_rows, make_prediction_line, &line);
    text_free(&header);
    return status;
}
