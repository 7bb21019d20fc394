#include "epanet/options.h"

#include "support/call.h"
#include "support/system.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int code;
    const char *keyword; /* As ENsaveinpfile writes it, without spaces. */
    double *value;
} option;

#define OPTION_COUNT 6

static void squeeze_to_upper(char *line)
{
    char *kept = line;
    for (; *line; line++)
        if (!isspace((unsigned char)*line)) *kept++ = (char)toupper((unsigned char)*line);
    *kept = '\0';
}

static void list_options(reaction_options *values, option options[OPTION_COUNT])
{
    const option listed[OPTION_COUNT] = {
        {EN_SP_VISCOS, "VISCOSITY", &values->relative_viscosity},
        {EN_SP_DIFFUS, "DIFFUSIVITY", &values->relative_diffusivity},
        {EN_BULKORDER, "ORDERBULK", &values->bulk_order},
        {EN_WALLORDER, "ORDERWALL", &values->wall_order},
        {EN_TANKORDER, "ORDERTANK", &values->tank_order},
        {EN_CONCENLIMIT, "LIMITINGPOTENTIAL", &values->limiting_potential},
    };
    memcpy(options, listed, sizeof listed);
}

void btxi_parse_reaction_options(FILE *file, reaction_options *values)
{
    option options[OPTION_COUNT];
    list_options(values, options);
    *values = (reaction_options){1, 1, 1, 1, 1, 0};
    char line[1100];
    bool in_options = false;
    while (fgets(line, sizeof line, file)) {
        squeeze_to_upper(line);
        if (*line == '[') in_options = !strcmp(line, "[OPTIONS]") || !strcmp(line, "[REACTIONS]");
        for (int i = 0; in_options && i < OPTION_COUNT; i++) {
            size_t length = strlen(options[i].keyword);
            if (!strncmp(line, options[i].keyword, length)) *options[i].value = strtod(line + length, NULL);
        }
    }
}

/* EPANET 2.0 has no call for these options, but writes them when it saves a model. */
static int read_from_saved_model(en_handle en, reaction_options *values, btx_call *call)
{
    char path[FILENAME_MAX];
    if (!btxi_create_scratch(path, sizeof path))
        return btxi_fail(call, BTX_CANNOT_WRITE, "EPANET 2.0 needs the temporary file %s", path);
    int code = btxi_en_saveinpfile(en, path);
    FILE *file = code ? NULL : fopen(path, "r");
    if (file) {
        btxi_parse_reaction_options(file, values);
        fclose(file);
    }
    remove(path);
    if (code) return btxi_en_fail(en, code, call);
    return file ? BTX_OK : btxi_fail(call, BTX_CANNOT_READ, "the temporary file %s has gone", path);
}

int btxi_read_reaction_options(en_handle en, reaction_options *values, btx_call *call)
{
    option options[OPTION_COUNT];
    list_options(values, options);
    for (int i = 0; i < OPTION_COUNT; i++)
        if (btxi_en_getoption(en, options[i].code, options[i].value)) return read_from_saved_model(en, values, call);
    return BTX_OK;
}
