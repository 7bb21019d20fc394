/* Any bytes, as a sensor file and as a measurement file, are either read or refused with a line number. */
#include "legacy/csa_input.h"
#include "village.h"

#include <stdint.h>
#include <string.h>

static btx_model *model;

static void write_seed(const char *path, const char *text)
{
    FILE *file = fopen(path, "wb");
    REQUIRE(file && fputs(text, file) >= 0 && !fclose(file));
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    model = open_village();
    REQUIRE(!ENclose());
    write_seed("corpus/sensors", "A\tSpring\r\nFifo\n");
    write_seed("corpus/measurements", "0\t1.5e-3\t\r\n-2 +.5\n\n1 0\n");
    return 0;
}

static bool decode(const uint8_t *data, size_t size, text_file *file)
{
    char *bytes = malloc(size + 1);
    REQUIRE(bytes);
    btx_call call = {0};
    int code = csai_decode_text("input", memcpy(bytes, data, size), size, file, &call);
    REQUIRE(!code || (code == BTX_BAD_FILE && strstr(call.cause, "input")));
    return !code;
}

static void read_sensors(text_file *file, int count)
{
    btx_call call = {0};
    int *nodes, code = csai_parse_sensors(file, model, count, &nodes, &call);
    if (code) REQUIRE((code == BTX_BAD_FILE || code == BTX_BAD_NODE) && !nodes && strstr(call.cause, "input, line "));
    for (int i = 0; !code && i < count; i++)
        REQUIRE(btx_node_id(model, nodes[i]));
    free(nodes);
}

static void read_measurements(text_file *file, int sensors, size_t rows)
{
    btx_call call = {0};
    bool *detected;
    int code = csai_parse_measurements(file, rows, sensors, &detected, &call);
    if (code) REQUIRE(code == BTX_BAD_FILE && !detected && strstr(call.cause, "input, line "));
    for (size_t i = 0; !code && i < rows * (size_t)sensors; i++)
        REQUIRE(*(const unsigned char *)&detected[i] <= 1);
    free(detected);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    text_file file;
    bool is_text = decode(data, size, &file);
    for (int count = 1; is_text && count <= 3; count++) {
        text_file sensors = file, measurements = file;
        read_sensors(&sensors, count);
        read_measurements(&measurements, count, size % 5);
    }
    free(file.text);
    return 0;
}
