/* Includes the file that PANEL_LOOPS names for each width; see kernel/panel.h. */
#define WIDTH 2
#include PANEL_LOOPS
#undef WIDTH
#define WIDTH 4
#include PANEL_LOOPS
#undef WIDTH
#define WIDTH 8
#include PANEL_LOOPS
#undef WIDTH
#undef PANEL_LOOPS
