#include "support/array.h"

#include <stdint.h>
#include <stdlib.h>

void *btxi_grow(void *items, size_t *capacity, size_t needed, size_t item_size)
{
    if (needed > SIZE_MAX / 2 / item_size) return items;
    size_t larger = *capacity < 32 ? 64 : 2 * *capacity;
    if (larger < needed) larger = needed;
    void *moved = realloc(items, larger * item_size);
    if (!moved) return items;
    *capacity = larger;
    return moved;
}
