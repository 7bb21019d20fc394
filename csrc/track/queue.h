/* The particles of a query, in buckets of time that are emptied latest first. Order within a bucket is free. */
#ifndef BTX_QUEUE_H
#define BTX_QUEUE_H

#include "support/array.h"
#include "track/cells.h"

#include <stdint.h>

#define NO_PARTICLE 0 /* Slot 0 of the pool is never queued, so zeroed memory is an empty queue. */
#define NO_PORT (-1)
#define PAGE_BUCKETS 4096

typedef enum {
    STAGE_AT_NODE,     /* The water is leaving its node. */
    STAGE_AT_INLET,    /* It is entering a tank. */
    STAGE_TANK_TIMER,  /* No water: a mixed tank is due to release some. */
    STAGE_OUT_OF_TIME, /* Tracking cannot go further back. */
    STAGE_MERGED       /* Its water has joined another particle. */
} particle_stage;

typedef struct {
    double time;
    double share;
    double weight;  /* Before the reactions of the last crossing. */
    float exponent; /* Those reactions: the sum of rate times time. */
    float travel;   /* How long the last crossing took. */
    int32_t period;
    int32_t next; /* In its bucket, or among the free. */
    int32_t via;  /* The port of the last crossing, or NO_PORT. */
    int32_t node;
    particle_stage stage;
} particle;

/* Buckets are numbered back in time from `top`. One page of them is at hand; earlier particles wait in one list. */
typedef struct {
    ARRAY(particle) pool;
    int32_t free, waiting;
    double top, buckets_per_second;
    int64_t page_start;
    int32_t current; /* Within the page. */
    int32_t heads[PAGE_BUCKETS];
    uint64_t occupied[PAGE_BUCKETS / 64];
} particle_queue;

/* Call on an empty queue. */
void btxi_queue_start(particle_queue *queue, double top, double bucket_length);

/* Forgets the particles of a query that failed. */
void btxi_queue_discard(particle_queue *queue);

/* A new slot at the end of the pool, or NO_PARTICLE. Pointers into the pool do not survive it. */
int32_t btxi_queue_grow(particle_queue *queue);

/* Moves on to the latest bucket that holds particles. False if there is none. */
bool btxi_queue_advance(particle_queue *queue);

static inline int64_t queue_bucket_of(const particle_queue *queue, double time)
{
    return (int64_t)((queue->top - time) * queue->buckets_per_second);
}

static inline int64_t queue_current_bucket(const particle_queue *queue)
{
    return queue->page_start + queue->current;
}

static inline void queue_insert(particle_queue *queue, int32_t index, double time)
{
    int64_t bucket = queue_bucket_of(queue, time) - queue->page_start;
    int32_t *head = &queue->waiting;
    if (bucket < PAGE_BUCKETS) {
        size_t slot = (size_t)(bucket > queue->current ? bucket : queue->current);
        queue->occupied[slot / 64] |= (uint64_t)1 << slot % 64;
        head = &queue->heads[slot];
    }
    queue->pool.items[index].next = *head;
    *head = index;
}

/* Takes the current bucket's list of particles. Those added afterwards start a new list. */
static inline int32_t queue_take_bucket(particle_queue *queue)
{
    size_t slot = (size_t)queue->current;
    int32_t first = queue->heads[slot];
    queue->heads[slot] = NO_PARTICLE;
    queue->occupied[slot / 64] &= ~((uint64_t)1 << slot % 64);
    return first;
}

static inline int32_t queue_allocate(particle_queue *queue)
{
    int32_t index = queue->free;
    if (index == NO_PARTICLE) return btxi_queue_grow(queue);
    queue->free = queue->pool.items[index].next;
    return index;
}

/* Clearing `via` is what tells a port that its last particle has gone. */
static inline void queue_release(particle_queue *queue, int32_t index)
{
    queue->pool.items[index].via = NO_PORT;
    queue->pool.items[index].next = queue->free;
    queue->free = index;
}

#endif
