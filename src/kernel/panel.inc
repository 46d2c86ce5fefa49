/* The loops over one panel of WIDTH components; body.c includes this once for each width. A row of
   the panel is PARTS vectors. */
#define PARTS (WIDTH > LANES ? WIDTH / LANES : 1)
#define REAL_PART FOR_WIDTH(real_part)
#define INTEGER_PART FOR_WIDTH(integer_part)
#define WORD_PART FOR_WIDTH(word_part)
#define EACH_PART UNROLL for (size_t part = 0; part < PARTS; part++)

typedef double REAL_PART VECTOR_OF(WIDTH / PARTS);
typedef int64_t INTEGER_PART VECTOR_OF(WIDTH / PARTS);
typedef uint64_t WORD_PART VECTOR_OF(WIDTH / PARTS);

#include "kernel/categories.inc"
#include "kernel/samples.inc"

#undef PARTS
#undef REAL_PART
#undef INTEGER_PART
#undef WORD_PART
#undef EACH_PART
#undef WIDTH
