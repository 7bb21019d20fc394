#include "allocations.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void __real_free(void *block);
int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*work)(void *), void *argument);

static atomic_long live, until_failure;
static atomic_size_t largest;
static atomic_bool is_armed, fails_for_good, has_failed, threads_denied;

long live_blocks(void)
{
    return live;
}

void fail_allocation_after(long count, bool for_good)
{
    until_failure = count;
    fails_for_good = for_good;
    has_failed = false;
    is_armed = true;
}

bool restore_allocations(void)
{
    is_armed = false;
    return has_failed;
}

size_t take_largest_request(void)
{
    return atomic_exchange(&largest, 0);
}

void deny_threads(bool denied)
{
    threads_denied = denied;
}

static bool grants(size_t size)
{
    if (size > largest) largest = size;
    long left = is_armed ? until_failure-- : 1;
    if (left > 0 || (left < 0 && !fails_for_good)) return true;
    has_failed = true;
    errno = ENOMEM;
    return false;
}

static void *counted(void *block)
{
    live += block != NULL;
    return block;
}

void *__wrap_malloc(size_t size)
{
    return grants(size) ? counted(__real_malloc(size)) : NULL;
}

void *__wrap_calloc(size_t count, size_t size)
{
    return grants(count * size) ? counted(__real_calloc(count, size)) : NULL;
}

void *__wrap_realloc(void *block, size_t size)
{
    if (!block) return __wrap_malloc(size);
    return grants(size) ? __real_realloc(block, size) : NULL;
}

void __wrap_free(void *block)
{
    live -= block != NULL;
    __real_free(block);
}

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*work)(void *), void *argument)
{
    return threads_denied ? EAGAIN : __real_pthread_create(thread, attributes, work, argument);
}
