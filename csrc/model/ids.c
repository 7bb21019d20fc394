#include "model/ids.h"

#include <stdlib.h>
#include <string.h>

static uint32_t fnv1a(const char *text)
{
    uint32_t hash = 2166136261u;
    while (*text)
        hash = (hash ^ (unsigned char)*text++) * 16777619u;
    return hash;
}

bool btxi_ids_allocate(id_table *ids, int32_t count)
{
    size_t slot_count = 2;
    while (slot_count < 2 * (size_t)count)
        slot_count *= 2;
    ids->count = count;
    ids->mask = (uint32_t)(slot_count - 1);
    ids->text = calloc((size_t)count + 1, ID_SIZE);
    ids->slots = calloc(slot_count, sizeof *ids->slots);
    return ids->text && ids->slots;
}

void btxi_ids_free(id_table *ids)
{
    free(ids->text);
    free(ids->slots);
}

void btxi_ids_index(id_table *ids)
{
    for (int32_t index = 0; index < ids->count; index++) {
        uint32_t slot = fnv1a(ids->text[index]) & ids->mask;
        while (ids->slots[slot])
            slot = (slot + 1) & ids->mask;
        ids->slots[slot] = index + 1;
    }
}

int32_t btxi_ids_find(const id_table *ids, const char *id)
{
    for (uint32_t slot = fnv1a(id) & ids->mask; ids->slots[slot]; slot = (slot + 1) & ids->mask)
        if (strcmp(ids->text[ids->slots[slot] - 1], id) == 0) return ids->slots[slot] - 1;
    return -1;
}
