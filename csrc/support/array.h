/* Arrays that grow. */
#ifndef BTX_ARRAY_H
#define BTX_ARRAY_H

#include <stdbool.h>
#include <stddef.h>

#define ARRAY(type)                                                                                                    \
    struct {                                                                                                           \
        type *items;                                                                                                   \
        size_t count, capacity;                                                                                        \
    }

/* Makes room for `extra` more items. False when memory runs out; the array then stays as it was. */
#define ARRAY_RESERVE(array, extra)                                                                                    \
    ((array).count + (extra) <= (array).capacity ||                                                                    \
     ((array).items = btxi_grow((array).items, &(array).capacity, (array).count + (extra), sizeof *(array).items),     \
      (array).count + (extra) <= (array).capacity))

/* Gives the larger block, or on failure the old one with its capacity unchanged. */
void *btxi_grow(void *items, size_t *capacity, size_t needed, size_t item_size);

#endif
