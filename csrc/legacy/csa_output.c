#include "legacy/csa_output.h"

#include "status/status.h"
#include "support/call.h"
#include "support/system.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define BUFFER_SIZE (1 << 18)
#define CELLS_AT_ONCE 4096
#define GROUP 4 /* Cells whose text is looked up together. */
#define RUN 8   /* Most of a large network is unknown, and is written this many cells at a time. */

typedef struct {
    FILE *stream;
    const char *path;
    char temporary[FILENAME_MAX];
    int error; /* The first errno. */
} output_file;

static int open_output(output_file *file, const char *path, btx_call *call)
{
    file->path = path;
    file->error = 0;
    file->stream = btxi_create_unique(path, file->temporary, sizeof file->temporary);
    return file->stream ? BTX_OK : btxi_fail(call, BTX_CANNOT_WRITE, "%s: %s", path, strerror(errno));
}

static void note_error(output_file *file, bool failed)
{
    if (failed && !file->error) file->error = errno ? errno : EIO;
}

static int close_output(output_file *file, int code, btx_call *call)
{
    note_error(file, fclose(file->stream) != 0);
    if (!code && !file->error) note_error(file, !btxi_replace_file(file->temporary, file->path));
    if (code || file->error) remove(file->temporary);
    return file->error ? btxi_fail(call, BTX_CANNOT_WRITE, "%s: %s", file->path, strerror(file->error)) : code;
}

/* As "%*.2f", but with a point in every locale. */
static int format_hour(char *text, size_t size, int width, double time)
{
    char local[32];
    size_t length = (size_t)snprintf(local, sizeof local, "%.2f", time / 3600);
    return snprintf(text, size, "%*.*s.%s", width - 3, (int)strspn(local, "0123456789"), local, local + length - 2);
}

typedef struct {
    char text[13];
    unsigned char length, unsafe, safe;
} cell_group;

struct matrix_writer {
    output_file file;
    cell_group groups[1 << 2 * GROUP]; /* By the two low bits of each cell. */
    cell_group singles[4];
    size_t used;
    char buffer[BUFFER_SIZE + 3 * CELLS_AT_ONCE + sizeof(cell_group)];
};

static cell_group describe_cells(unsigned bits, int count)
{
    cell_group group = {.length = 0};
    for (int i = 0; i < count; i++, bits >>= 2) {
        bool safe = bits & 2, unsafe = (bits & 3) == 1;
        if (safe) group.text[group.length++] = '-';
        group.text[group.length++] = safe || unsafe ? '1' : '0';
        group.text[group.length++] = '\t';
        group.safe += safe;
        group.unsafe += unsafe;
    }
    return group;
}

int csai_matrix_open(const char *path, matrix_writer **out, btx_call *call)
{
    matrix_writer *writer = *out = malloc(sizeof *writer);
    if (!writer) return btxi_no_memory(call);
    int code = open_output(&writer->file, path, call);
    if (code) {
        free(writer);
        *out = NULL;
        return code;
    }
    setvbuf(writer->file.stream, NULL, _IONBF, 0);
    writer->used = 0;
    for (unsigned bits = 0; bits < 1 << 2 * GROUP; bits++)
        writer->groups[bits] = describe_cells(bits, GROUP);
    for (unsigned bits = 0; bits < 4; bits++)
        writer->singles[bits] = describe_cells(bits, 1);
    return BTX_OK;
}

static void flush_from(matrix_writer *writer, size_t least)
{
    if (writer->used < least) return;
    note_error(&writer->file, fwrite(writer->buffer, 1, writer->used, writer->file.stream) != writer->used);
    writer->used = 0;
}

static void write_cells(matrix_writer *writer, const signed char *cells, int count, status_count *counted)
{
    static const signed char unknown_run[RUN];
    char *end = writer->buffer + writer->used;
    long unsafe = 0, safe = 0;
    for (int i = 0; i < count;) {
        if (i + RUN <= count && memcmp(cells + i, unknown_run, RUN) == 0) {
            memcpy(end, "0\t0\t0\t0\t0\t0\t0\t0\t", 2 * RUN);
            end += 2 * RUN;
            i += RUN;
            continue;
        }
        const cell_group *group;
        if (i + GROUP <= count) {
            group = &writer->groups[(cells[i] & 3) | (cells[i + 1] & 3) << 2 | (cells[i + 2] & 3) << 4 |
                                    (cells[i + 3] & 3) << 6];
            i += GROUP;
        } else {
            group = &writer->singles[cells[i++] & 3];
        }
        memcpy(end, group, sizeof *group); /* A fixed size is one move; what follows covers the excess. */
        end += group->length;
        unsafe += group->unsafe;
        safe += group->safe;
    }
    writer->used = (size_t)(end - writer->buffer);
    counted->unsafe += unsafe;
    counted->safe += safe;
}

int csai_matrix_write(matrix_writer *writer, const csa_status *status, status_count *count)
{
    int width = csa_status_window(status, NULL);
    count->unsafe = count->safe = 0;
    flush_from(writer, BUFFER_SIZE);
    writer->used += (size_t)format_hour(writer->buffer + writer->used, 32, 4, count->time);
    writer->buffer[writer->used++] = '\n';
    for (int node = 0; node < status->node_count; node++) {
        const signed char *row = status_row(status, node, width);
        for (int first = 0; first < width; first += CELLS_AT_ONCE) {
            flush_from(writer, BUFFER_SIZE);
            write_cells(writer, row + first, width - first < CELLS_AT_ONCE ? width - first : CELLS_AT_ONCE, count);
        }
        writer->buffer[writer->used++] = '\n';
    }
    return writer->file.error ? BTX_CANNOT_WRITE : BTX_OK;
}

int csai_matrix_close(matrix_writer *writer, int code, btx_call *call)
{
    if (!code) flush_from(writer, 0);
    code = close_output(&writer->file, code, call);
    free(writer);
    return code;
}

int csai_write_counts(const char *path, const status_count *counts, size_t count, btx_call *call)
{
    output_file file;
    int code = open_output(&file, path, call);
    if (code) return code;
    for (size_t i = 0; i < count && !file.error; i++) {
        char hour[32];
        format_hour(hour, sizeof hour, 6, counts[i].time);
        note_error(&file, fprintf(file.stream, "%s\t%ld\t%ld\n", hour, counts[i].unsafe, counts[i].safe) < 0);
    }
    return close_output(&file, BTX_OK, call);
}
