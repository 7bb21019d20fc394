/* IDs by index, and indices by ID. */
#ifndef BTX_IDS_H
#define BTX_IDS_H

#include <stdbool.h>
#include <stdint.h>

#define ID_SIZE 32 /* EPANET's 31 bytes and the terminator. */

typedef struct {
    char (*text)[ID_SIZE];
    int32_t *slots; /* An open-addressed hash table of index + 1. */
    int32_t count;
    uint32_t mask;
} id_table;

bool btxi_ids_allocate(id_table *ids, int32_t count);
void btxi_ids_free(id_table *ids);

/* Call once, when the texts are filled in. */
void btxi_ids_index(id_table *ids);

/* -1 for an unknown ID. */
int32_t btxi_ids_find(const id_table *ids, const char *id);

#endif
