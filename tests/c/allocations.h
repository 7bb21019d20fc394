/* Counts the library's allocations, and makes them fail. The linker's --wrap puts these in; EPANET's are untouched. */
#ifndef ALLOCATIONS_H
#define ALLOCATIONS_H

#include <stdbool.h>
#include <stddef.h>

/* Blocks that are not yet freed. */
long live_blocks(void);

/* Lets `count` allocations through and fails the next. With `for_good`, all later ones fail too. */
void fail_allocation_after(long count, bool for_good);

/* Ends that, and tells whether any failed. */
bool restore_allocations(void);

/* The largest request since the last call. */
size_t take_largest_request(void);

/* Makes the system give no threads. */
void deny_threads(bool denied);

#endif
