#include "track/queue.h"

#include "support/compiler.h"
#include "support/limits.h"

#include <string.h>

void btxi_queue_start(particle_queue *queue, double top, double bucket_length)
{
    queue->top = top + TIME_SLACK;
    queue->buckets_per_second = 1 / bucket_length;
    queue->page_start = 0;
    queue->current = 0;
}

void btxi_queue_discard(particle_queue *queue)
{
    memset(queue->heads, 0, sizeof queue->heads);
    memset(queue->occupied, 0, sizeof queue->occupied);
    queue->free = queue->waiting = NO_PARTICLE;
    for (size_t index = 1; index < queue->pool.count; index++)
        queue_release(queue, (int32_t)index);
}

int32_t btxi_queue_grow(particle_queue *queue)
{
    if ((double)queue->pool.count >= MAX_LISTED || !ARRAY_RESERVE(queue->pool, 1)) return NO_PARTICLE;
    queue->pool.items[queue->pool.count].via = NO_PORT;
    return (int32_t)queue->pool.count++;
}

static void turn_page(particle_queue *queue)
{
    particle *pool = queue->pool.items;
    int32_t list = queue->waiting;
    double latest = pool[list].time;
    for (int32_t index = list; index != NO_PARTICLE; index = pool[index].next)
        if (pool[index].time > latest) latest = pool[index].time;
    queue->page_start = queue_bucket_of(queue, latest);
    queue->current = 0;
    queue->waiting = NO_PARTICLE;
    while (list != NO_PARTICLE) {
        int32_t index = list;
        list = pool[index].next;
        queue_insert(queue, index, pool[index].time);
    }
}

bool btxi_queue_advance(particle_queue *queue)
{
    for (int word = queue->current / 64; word < PAGE_BUCKETS / 64; word++) {
        if (!queue->occupied[word]) continue;
        queue->current = 64 * word + lowest_bit(queue->occupied[word]);
        return true;
    }
    if (queue->waiting == NO_PARTICLE) return false;
    turn_page(queue);
    return true;
}
