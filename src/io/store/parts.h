/* The groups of datasets that several of our formats share. */
#ifndef MFGMIX_IO_STORE_PARTS_H
#define MFGMIX_IO_STORE_PARTS_H

#include "base/class_names.h"
#include "io/hdf5/document.h"
#include "io/hdf5/formats.h"
#include "io/hdf5/read.h"
#include "stats/labels.h"

/* How a file came to be. */
typedef struct {
    const char *config;            /* INI text that repeats the run */
    const char *identity;          /* INI text of the options that decide its outcome */
    uint64_t fingerprint;          /* of the data */
    const char *warnings;          /* one a line */
    const char *withheld;          /* likewise: why numbers are not reported */
    const char *messages;          /* all of them, as lines of JSON */
    class_names classes;           /* borrowed */
    uint64_t released_fingerprint; /* as format versions 1 and 2 have it; never stored */
    uint64_t dense_fingerprint;    /* as some files of version 3 have it; never stored */
} provenance;

void add_provenance(document *doc, const provenance *origin);
/* The dimension `component`, with component_name. */
void add_classes(document *doc, const class_names *classes, size_t components);
/* A string that lives as long as the document. */
const char *document_string(document *doc, const char *format, ...) PRINTF_LIKE(2);

/* The dimensions `feature` and `state`, with their names. */
void add_schema(document *doc, const schema *features);
/* Reads the labels of the features, and which are ordered, where add_schema() wrote them. */
mfgmix_status read_feature_notes(const h5_file *file, schema *features);

/* What this rank writes of an array [category][column] that every rank holds whole. */
category_part part_of_whole(const document *doc, const schema *features, const double *categories,
                            size_t columns);
/* What this rank writes of an array [category][component] that is held as the model's pi is. */
category_part part_of_model(const document *doc, const model *m, const double *categories);

/* Stores an array as [column][feature][state], with the columns along the dimension `axis`. The
   multinomial family has no dimension of states. */
void add_categories(document *doc, const char *name, const char *axis, const schema *features,
                    category_part part);
/* Stores the mean states of an array, or its shares of the counts, as [column][feature]. */
void add_means(document *doc, const char *name, const char *axis, const schema *features,
               category_part part);

/* Collective. The dimension `sample`, with source_row. */
void add_samples(document *doc, const shard *rows);
/* What a model says of each sample. Without `responsibilities`, that dataset is left out. */
void add_assessment(document *doc, const shard *rows, const assessment *a,
                    posterior *responsibilities);
/* The dimension `label`, with label_name. */
void add_label_names(document *doc, const shard *rows);
void add_agreement(document *doc, const shard *rows, const label_agreement *agreement);

/* The word at `index` among choices that are separated by '|'. */
void add_choice(document *doc, const char *name, const char *choices, size_t index);

#endif
