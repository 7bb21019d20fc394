/* The sensor and measurement files of CSA 1.0: words between white space, in any usual encoding and line ending. */
#ifndef CSA_INPUT_H
#define CSA_INPUT_H

#include "epanetbtx_core.h"

#include <stdbool.h>

typedef struct {
    const char *name;
    char *text; /* With a terminator after its last byte. */
    size_t length, at;
    long line;
} text_file;

/* Free file->text afterwards, whatever the result. */
int csai_read_text(const char *path, text_file *file, btx_call *call);

/* The same for a file's bytes. It takes over the block, which has room for one byte more. */
int csai_decode_text(const char *name, char *bytes, size_t length, text_file *file, btx_call *call);

/* Gives the first `count` nodes that the file names. The caller frees *nodes. */
int csai_parse_sensors(text_file *file, const btx_model *model, int count, int **nodes, btx_call *call);

/* Gives the first `rows` rows, each with one value for each sensor. The caller frees *detected. */
int csai_parse_measurements(text_file *file, size_t rows, int sensors, bool **detected, btx_call *call);

#endif
