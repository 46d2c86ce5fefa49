/* One whole line, without its terminator, taken apart without the parser where that is plain. */
#ifndef MFGMIX_IO_TEXT_LINES_H
#define MFGMIX_IO_TEXT_LINES_H

#include "base/text.h"
#include "io/source/source.h"

#define NOT_PLAIN SIZE_MAX

/* The number of cells, whose text goes into `room`, of 2 * length + 1 bytes. NOT_PLAIN if there are
   more than `most`, one is too long, or a quote does other than enclose a whole cell. */
size_t split_line(const char *line, size_t length, char delimiter, char *room, cell *cells,
                  size_t most);

/* Whether the line is `width` cells that have codes, not all empty. `codes` holds length + 1. */
bool line_as_codes(const char *line, size_t length, char delimiter, size_t width, cell_code *codes);

/* Whether the line's quotes make sense only if \" is a quote inside a cell, as R's write.table has
   it. If so, `mended` becomes the line with those doubled. */
bool mend_escapes(const char *line, size_t length, char delimiter, text *mended);

#endif
