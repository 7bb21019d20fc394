/* Copies a network out of EPANET, in feet and seconds. */
#include "epanet/options.h"
#include "epanet/table.h"
#include "model/model.h"
#include "support/call.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SECONDS_PER_DAY 86400.0
#define METRES_PER_FOOT 0.3048
#define WATER_VISCOSITY 1.1e-5
#define CHLORINE_DIFFUSIVITY 1.3e-8

/* EPANET's rounded factors, in the order of its unit codes: only these undo its conversion exactly. */
static const double FLOW_UNITS_PER_CFS[] = {1,      448.831, 0.64632, 0.5382, 1.9837,  28.317,
                                            1699.0, 2.4466,  101.94,  2446.6, 0.028317};

typedef struct {
    en_handle en;
    btx_model *model;
    double length_unit, diameter_unit; /* The model's units in one foot. */
    int error;                         /* EPANET's first. */
} network_reader;

static void note(network_reader *reader, int code)
{
    if (!reader->error) reader->error = code;
}

static double node_value(network_reader *reader, int32_t node, int what)
{
    double value = 0;
    note(reader, btxi_en_getnodevalue(reader->en, node + 1, what, &value));
    return value;
}

static double link_value(network_reader *reader, int32_t link, int what)
{
    double value = 0;
    note(reader, btxi_en_getlinkvalue(reader->en, link + 1, what, &value));
    return value;
}

static void read_id(network_reader *reader, int (*get_id)(en_handle, int, char *), int32_t index, id_table *ids)
{
    char id[8 * ID_SIZE] = ""; /* Room for a build of EPANET with longer IDs. */
    note(reader, get_id(reader->en, index + 1, id));
    memcpy(ids->text[index], id, ID_SIZE - 1);
}

/* A cylinder, unless the tank has a volume curve that this EPANET can tell. */
static void read_shape(network_reader *reader, model_tank *tank)
{
    double unit = reader->length_unit, level, volume;
    double floor = node_value(reader, tank->node, EN_ELEVATION);
    double diameter = node_value(reader, tank->node, EN_TANKDIAM) / unit;
    int curve = (int)node_value(reader, tank->node, EN_VOLCURVE), count = 0;
    while (curve > 0 && btxi_en_getcurvevalue(reader->en, curve, count + 1, &level, &volume) == 0)
        count++;
    tank->shape_count = count < 2 ? 2 : count;
    tank->shape = calloc((size_t)tank->shape_count, sizeof *tank->shape);
    if (!tank->shape) {
        note(reader, BTX_NO_MEMORY);
    } else if (count < 2) {
        tank->shape[0] = (tank_point){tank->initial_head, tank->initial_volume};
        tank->shape[1] = (tank_point){tank->initial_head + 1, tank->initial_volume + QUARTER_PI * diameter * diameter};
    } else {
        for (int i = 0; i < count; i++) {
            note(reader, btxi_en_getcurvevalue(reader->en, curve, i + 1, &level, &volume));
            tank->shape[i] = (tank_point){(floor + level) / unit, volume / (unit * unit * unit)};
        }
    }
}

static model_tank read_tank(network_reader *reader, int32_t node)
{
    double volume_unit = reader->length_unit * reader->length_unit * reader->length_unit;
    double head = node_value(reader, node, EN_ELEVATION) + node_value(reader, node, EN_TANKLEVEL);
    model_tank tank = {
        .node = node,
        .mixing = (tank_mixing)node_value(reader, node, EN_MIXMODEL),
        .initial_volume = node_value(reader, node, EN_INITVOLUME) / volume_unit,
        .initial_head = head / reader->length_unit,
        .max_volume = INFINITY, /* Stays so with EPANET 2.0, whose tanks cannot overflow. */
        .mixing_volume = INFINITY,
        .rate = node_value(reader, node, EN_TANK_KBULK) / SECONDS_PER_DAY,
    };
    double max_volume;
    if (btxi_en_getnodevalue(reader->en, node + 1, EN_MAXVOLUME, &max_volume) == 0)
        tank.max_volume = max_volume / volume_unit;
    if (tank.mixing == TANK_TWO_COMPARTMENT) tank.mixing_volume = node_value(reader, node, EN_MIXZONEVOL) / volume_unit;
    read_shape(reader, &tank);
    return tank;
}

static void read_nodes(network_reader *reader, int storage_count)
{
    btx_model *model = reader->model;
    for (int32_t node = 0; node < model->node_count; node++) {
        int kind = BTX_JUNCTION;
        if (node >= model->node_count - storage_count) note(reader, btxi_en_getnodetype(reader->en, node + 1, &kind));
        read_id(reader, btxi_en_getnodeid, node, &model->node_ids);
        model->nodes[node] = (model_node){.kind = (uint8_t)kind, .tank = kind == BTX_TANK ? model->tank_count : -1};
        if (kind == BTX_TANK) model->tanks[model->tank_count++] = read_tank(reader, node);
        model->reservoir_count += kind == BTX_RESERVOIR;
    }
}

static void read_links(network_reader *reader)
{
    btx_model *model = reader->model;
    for (int32_t k = 0; k < model->link_count && !reader->error; k++) {
        model_link *link = &model->links[k];
        int type = EN_PIPE, from = 1, to = 1;
        read_id(reader, btxi_en_getlinkid, k, &model->link_ids);
        note(reader, btxi_en_getlinktype(reader->en, k + 1, &type));
        note(reader, btxi_en_getlinknodes(reader->en, k + 1, &from, &to));
        if (reader->error) return;
        link->from = from - 1;
        link->to = to - 1;
        if (type > EN_PIPE) {
            model->pump_count += type == EN_PUMP;
            model->valve_count += type > EN_PUMP;
            model->nodes[link->from].irregular = model->nodes[link->to].irregular = true;
            continue;
        }
        link->diameter = link_value(reader, k, EN_DIAMETER) / reader->diameter_unit;
        link->length = link_value(reader, k, EN_LENGTH) / reader->length_unit;
        link->bulk_rate = link_value(reader, k, EN_KBULK) / SECONDS_PER_DAY;
        link->wall_coefficient = link_value(reader, k, EN_KWALL) / SECONDS_PER_DAY / reader->length_unit;
    }
}

static void note_order(btx_model *model, bool in_use, const char *place, double order)
{
    if (in_use && order != 1)
        snprintf(model->nonlinearity, sizeof model->nonlinearity, "the model's %s reaction has order %g", place, order);
}

static int read_reactions(network_reader *reader, btx_call *call)
{
    btx_model *model = reader->model;
    bool in_bulk = false, at_wall = false, in_tanks = false;
    for (int32_t k = 0; k < model->link_count; k++) {
        in_bulk |= model->links[k].bulk_rate != 0;
        at_wall |= model->links[k].wall_coefficient != 0;
    }
    for (int32_t i = 0; i < model->tank_count; i++)
        in_tanks |= model->tanks[i].rate != 0;
    if (!in_bulk && !at_wall && !in_tanks) return BTX_OK;

    reaction_options options;
    int code = btxi_read_reaction_options(reader->en, &options, call);
    if (code) return code;
    model->viscosity = options.relative_viscosity * WATER_VISCOSITY;
    model->diffusivity = options.relative_diffusivity * CHLORINE_DIFFUSIVITY;
    if ((in_bulk || in_tanks) && options.limiting_potential != 0)
        snprintf(model->nonlinearity, sizeof model->nonlinearity, "the model's reactions have a limiting potential");
    note_order(model, in_tanks, "tank", options.tank_order);
    note_order(model, at_wall, "wall", options.wall_order);
    note_order(model, in_bulk, "bulk", options.bulk_order);
    model->has_reactions = !*model->nonlinearity;
    model->has_wall_reactions = model->has_reactions && at_wall;
    return BTX_OK;
}

/* EPANET takes "nan" and "inf" for numbers. */
static int check_numbers(const btx_model *model, btx_call *call)
{
    if (model->duration < 0) return btxi_fail(call, BTX_BAD_FILE, "the model's duration is negative or too long");
    for (int32_t k = 0; k < model->link_count; k++) {
        const model_link *pipe = &model->links[k];
        if (!isfinite(pipe->diameter + pipe->length + pipe->bulk_rate + pipe->wall_coefficient))
            return btxi_fail(call, BTX_BAD_FILE, "a size or reaction coefficient of pipe %s is not a number",
                             model->link_ids.text[k]);
    }
    for (int32_t i = 0; i < model->tank_count; i++) {
        const model_tank *tank = &model->tanks[i];
        if (!isfinite(tank->initial_volume + tank->rate) || isnan(tank->max_volume + tank->mixing_volume))
            return btxi_fail(call, BTX_BAD_FILE, "a volume or the reaction coefficient of tank %s is not a number",
                             model->node_ids.text[tank->node]);
    }
    if (isfinite(model->viscosity + model->diffusivity)) return BTX_OK;
    return btxi_fail(call, BTX_BAD_FILE, "the model's viscosity or diffusivity is not a number");
}

static int read_network(network_reader *reader, int storage_count, btx_call *call)
{
    int units = 0;
    long duration = 0;
    note(reader, btxi_en_getflowunits(reader->en, &units));
    note(reader, btxi_en_gettimeparam(reader->en, EN_DURATION, &duration));
    if (units < 0 || (size_t)units >= sizeof FLOW_UNITS_PER_CFS / sizeof *FLOW_UNITS_PER_CFS)
        return btxi_fail(call, BTX_NO_EPANET, "this EPANET has flow units that are not known here (code %d)", units);
    reader->length_unit = units >= EN_LPS ? METRES_PER_FOOT : 1;
    reader->diameter_unit = units >= EN_LPS ? 1000 * METRES_PER_FOOT : 12;
    reader->model->flow_unit = FLOW_UNITS_PER_CFS[units];
    reader->model->length_unit = reader->length_unit;
    reader->model->duration = (double)duration;
    read_nodes(reader, storage_count);
    read_links(reader);
    if (reader->error == BTX_NO_MEMORY) return btxi_no_memory(call);
    if (reader->error) return btxi_en_fail(reader->en, reader->error, call);
    btxi_model_connect(reader->model);
    int code = read_reactions(reader, call);
    return code ? code : check_numbers(reader->model, call);
}

int btx_model_create(const btx_epanet *epanet, void *project, btx_model **out, btx_call *call)
{
    if (out) *out = NULL;
    if (!epanet || !out) return btxi_null_argument(call, __func__);
    network_reader reader = {.en = {epanet, project}};
    int code = btxi_en_check(reader.en, call);
    if (code) return code;

    int node_count = 0, link_count = 0, storage_count = 0;
    note(&reader, btxi_en_getcount(reader.en, EN_NODECOUNT, &node_count));
    note(&reader, btxi_en_getcount(reader.en, EN_LINKCOUNT, &link_count));
    note(&reader, btxi_en_getcount(reader.en, EN_TANKCOUNT, &storage_count));
    if (reader.error) return btxi_en_fail(reader.en, reader.error, call);
    if (node_count < 1) return btxi_fail(call, BTX_NO_PROJECT, "the open model has no nodes");

    reader.model = btxi_model_allocate(node_count, link_count, storage_count);
    if (!reader.model) return btxi_no_memory(call);
    code = read_network(&reader, storage_count, call);
    if (code)
        btx_model_free(reader.model);
    else
        *out = reader.model;
    return code;
}
