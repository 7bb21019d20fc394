#include "legacy/csa_input.h"

#include "support/array.h"
#include "support/call.h"
#include "support/limits.h"
#include "support/system.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define READ_BLOCK 65536
#define LONGEST_WORD 64
#define ROWS_BETWEEN_WATCHES 256
#define DOS_END_OF_FILE '\x1a'

static size_t write_utf8(unsigned unit, char *text)
{
    size_t written = 0;
    if (unit >= 0x800) text[written++] = (char)(0xE0 | unit >> 12);
    if (unit >= 0x80) text[written++] = (char)(unit >= 0x800 ? 0x80 | (unit >> 6 & 0x3F) : 0xC0 | unit >> 6);
    text[written++] = (char)(unit >= 0x80 ? 0x80 | (unit & 0x3F) : unit);
    return written;
}

/* Writes UTF-16 as UTF-8, which is at most half as long again. */
static size_t narrow(const unsigned char *wide, size_t length, int high_byte, char *text)
{
    size_t written = 0;
    for (size_t at = 0; at + 1 < length; at += 2)
        written += write_utf8((unsigned)wide[at + high_byte] << 8 | wide[at + 1 - high_byte], text + written);
    return written;
}

int csai_decode_text(const char *name, char *bytes, size_t length, text_file *file, btx_call *call)
{
    *file = (text_file){.name = name, .text = bytes, .length = length, .line = 1};
    bool little_endian = length >= 2 && (!memcmp(bytes, "\xFF\xFE", 2) || (bytes[0] && !bytes[1]));
    bool big_endian = length >= 2 && (!memcmp(bytes, "\xFE\xFF", 2) || (!bytes[0] && bytes[1]));
    if (little_endian || big_endian) {
        char *text = malloc(length / 2 * 3 + 1);
        if (!text) return btxi_no_memory(call);
        file->length = narrow((const unsigned char *)bytes, length, little_endian, text);
        file->text = text;
        free(bytes);
    }
    file->text[file->length] = '\0';
    if (!strncmp(file->text, "\xEF\xBB\xBF", 3)) file->at = 3;
    return BTX_OK;
}

int csai_read_text(const char *path, text_file *file, btx_call *call)
{
    *file = (text_file){0};
    FILE *stream = btxi_open_to_read(path);
    if (!stream) return btxi_fail(call, BTX_CANNOT_READ, "%s: %s", path, strerror(errno));
    ARRAY(char) bytes = {0};
    btxi_pacer pacer = {0};
    int64_t size = btxi_file_size(stream);
    int code = BTX_OK;
    while (!code && !feof(stream)) {
        if ((double)size > MAX_TEXT_BYTES || (double)bytes.count > MAX_TEXT_BYTES)
            code = btxi_fail(call, BTX_TOO_LARGE, "%s is past the limit of %.0f bytes", path, MAX_TEXT_BYTES);
        else if (!ARRAY_RESERVE(bytes, READ_BLOCK + 1))
            code = btxi_no_memory(call);
        else
            bytes.count += fread(bytes.items + bytes.count, 1, READ_BLOCK, stream);
        if (ferror(stream)) code = btxi_fail(call, BTX_CANNOT_READ, "%s: %s", path, strerror(errno));
        if (!code) code = btxi_watch(call, &pacer, -1);
    }
    fclose(stream);
    file->text = bytes.items;
    return code ? code : csai_decode_text(path, bytes.items, bytes.count, file, call);
}

static bool ends_line(char c)
{
    return c == '\n' || c == '\r';
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\v' || c == '\f' || c == DOS_END_OF_FILE;
}

/* Copies the next word of the line, without quotes around it. One that is too long, or holds a NUL, comes out marked so
 * that nothing fits it. */
static bool next_word(text_file *file, char word[LONGEST_WORD])
{
    while (file->at < file->length && is_blank(file->text[file->at]))
        file->at++;
    size_t length = 0;
    for (; file->at < file->length && !is_blank(file->text[file->at]) && !ends_line(file->text[file->at]); file->at++) {
        if (length < LONGEST_WORD - 1)
            word[length++] = file->text[file->at] ? file->text[file->at] : ' ';
        else
            memcpy(word + length - 3, "...", 3);
    }
    if (length > 2 && word[0] == '"' && word[length - 1] == '"') memmove(word, word + 1, length -= 2);
    word[length] = '\0';
    return length > 0;
}

/* Steps over the line ending at which next_word stopped. False at the end of the file. */
static bool next_line(text_file *file)
{
    if (file->at < file->length) file->at += !strncmp(file->text + file->at, "\r\n", 2) ? 2 : 1;
    if (file->at >= file->length) return false;
    file->line++;
    return true;
}

/* The model and the file are often saved by different programs, one in Latin-1 and the other in UTF-8. */
static int find_node(const btx_model *model, const char *id)
{
    char as_utf8[2 * LONGEST_WORD] = "", as_latin1[LONGEST_WORD] = "";
    const unsigned char *bytes = (const unsigned char *)id;
    for (size_t at = 0, length = 0; bytes[at]; at++)
        length += write_utf8(bytes[at], as_utf8 + length);
    for (size_t at = 0, length = 0; bytes[at]; at++) {
        bool is_pair = (bytes[at] & 0xFE) == 0xC2 && (bytes[at + 1] & 0xC0) == 0x80;
        as_latin1[length++] = (char)(is_pair ? (bytes[at] & 3) << 6 | (bytes[at + 1] & 0x3F) : bytes[at]);
        at += is_pair;
    }
    int node = btx_node_index(model, id);
    if (node < 0) node = btx_node_index(model, as_latin1);
    return node < 0 ? btx_node_index(model, as_utf8) : node;
}

int csai_parse_sensors(text_file *file, const btx_model *model, int count, int **nodes, btx_call *call)
{
    ARRAY(int) found = {0};
    int code = BTX_OK;
    while (!code && found.count < (size_t)count) {
        char id[LONGEST_WORD];
        if (!next_word(file, id)) {
            if (!next_line(file))
                code = btxi_fail(call, BTX_BAD_FILE, "%s, line %ld: the file ends after %d of %d sensors", file->name,
                                 file->line, (int)found.count, count);
        } else if (!ARRAY_RESERVE(found, 1)) {
            code = btxi_no_memory(call);
        } else if ((found.items[found.count++] = find_node(model, id)) < 0) {
            code = btxi_fail(call, BTX_BAD_NODE, "%s, line %ld: no node has the ID \"%s\"", file->name, file->line, id);
        }
    }
    if (code) free(found.items);
    *nodes = code ? NULL : found.items;
    return code;
}

/* Only the sign matters, and reading it here keeps the program's locale out of it. False if it is not a number. */
static bool parse_positive(const char *word, bool *positive)
{
    const char *digits = "0123456789", *mantissa = word + (*word == '-' || *word == '+');
    size_t whole = strspn(mantissa, digits), point = mantissa[whole] == '.';
    size_t fraction = strspn(mantissa + whole + point, digits);
    const char *rest = mantissa + whole + point + fraction;
    *positive = *word != '-' && mantissa + strspn(mantissa, "0.") < rest;
    if (*rest == 'e' || *rest == 'E') {
        rest += 1 + (rest[1] == '-' || rest[1] == '+');
        if (!strspn(rest, digits)) return false;
        rest += strspn(rest, digits);
    }
    return whole + fraction > 0 && !*rest;
}

/* A blank line gives no values. */
static int parse_row(text_file *file, int sensors, bool *row, bool *is_row, btx_call *call)
{
    char word[LONGEST_WORD];
    long count = 0;
    for (bool positive; next_word(file, word); count++) {
        if (!parse_positive(word, &positive))
            return btxi_fail(call, BTX_BAD_FILE, "%s, line %ld: \"%s\" is not a number", file->name, file->line, word);
        if (count < sensors) row[count] = positive;
    }
    *is_row = count > 0;
    if (count == 0 || count == sensors) return BTX_OK;
    return btxi_fail(call, BTX_BAD_FILE, "%s, line %ld: %ld values for %d sensors", file->name, file->line, count,
                     sensors);
}

int csai_parse_measurements(text_file *file, size_t rows, int sensors, bool **detected, btx_call *call)
{
    ARRAY(bool) values = {0};
    int code = ARRAY_RESERVE(values, 1) ? BTX_OK : btxi_no_memory(call);
    btxi_pacer pacer = {0};
    for (size_t row = 0; !code && row < rows;) {
        bool is_row = false;
        code = ARRAY_RESERVE(values, (size_t)sensors)
                   ? parse_row(file, sensors, values.items + values.count, &is_row, call)
                   : btxi_no_memory(call);
        row += is_row;
        values.count = row * (size_t)sensors;
        if (!code && file->line % ROWS_BETWEEN_WATCHES == 0)
            code = btxi_watch(call, &pacer, (double)row / (double)rows);
        if (!code && row < rows && !next_line(file))
            code = btxi_fail(call, BTX_BAD_FILE, "%s, line %ld: the file ends after %lu of the %lu rows of the run",
                             file->name, file->line, (unsigned long)row, (unsigned long)rows);
    }
    if (code) free(values.items);
    *detected = code ? NULL : values.items;
    return code;
}
