/* The kinds of standard error, and the sizes of model up to which they are computed. */
#ifndef MFGMIX_INFERENCE_ERROR_KIND_H
#define MFGMIX_INFERENCE_ERROR_KIND_H

typedef enum { ERRORS_AUTO, ERRORS_OBSERVED, ERRORS_OPG, ERRORS_SANDWICH, ERRORS_NONE } error_kind;
#define ERROR_KIND_NAMES "auto|observed|opg|sandwich|none"

/* In parameters: unasked, and when a kind is named. The test of K against K - 1 works on the
   parameters of both models, so it stops at half of these. */
enum { USUAL_PARAMETERS = 500, MOST_PARAMETERS = 2000 };

#endif
