/* What a cell means: missing, a number, or a word. */
#ifndef MFGMIX_IO_SOURCE_TOKEN_H
#define MFGMIX_IO_SOURCE_TOKEN_H

#include "io/source/source.h"
#include "io/source/words.h"

typedef enum { NOT_A_NUMBER, A_NUMBER, AMBIGUOUS_NUMBER } number_reading;

/* Reads 1, 1.0, 1e0 and 1,0 alike. `decimal` is the decimal mark, or 0 if it is not known; 1,000
   is then ambiguous. With a known mark, the other may group thousands. */
number_reading read_number(const char *word, char decimal, double *value);

/* The decimal number that a single-precision value was written as: 0.1, not 0.100000001. */
double as_written(double value);

/* Whether this is one of the words that mean missing by default. */
bool is_usual_missing_word(const char *word);

typedef struct {
    char **words; /* NULL for the defaults */
    double *numbers;
    size_t n_words, n_numbers;
    bool case_sensitive;
} missing_values;

/* `list` is the value of --missing, or NULL. Empty cells and NaN are missing in any case. */
mfgmix_status missing_values_create(const char *list, bool case_sensitive, missing_values *missing);
void missing_values_free(missing_values *missing);
bool is_missing_number(const missing_values *missing, double value);
bool is_missing_word(const missing_values *missing, const char *word);

typedef struct {
    char *name;   /* UTF-8; a number in its shortest form; NULL if missing */
    char *folded; /* the name in lower case; NULL for a number */
    double value;
} token;

mfgmix_status token_of(cell raw, const source *in, const missing_values *missing, token *out);
void token_free(token *meaning);
/* Numbers in order, then words by their lower case, then by their bytes. */
int token_compare(const token *a, const token *b);

#endif
