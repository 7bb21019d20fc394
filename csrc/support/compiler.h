/* What the inner loop asks of a compiler, where it has them. */
#ifndef BTX_COMPILER_H
#define BTX_COMPILER_H

#include <stdint.h>

#ifdef __GNUC__
#define HOT static inline __attribute__((always_inline))
#define RARE static __attribute__((noinline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define HOT static inline
#define RARE static
#define LIKELY(condition) (condition)
#define PREFETCH(address) ((void)0)
#endif
#define UNLIKELY(condition) (!LIKELY(!(condition)))

/* The position of the lowest bit that is set. There must be one. */
static inline int lowest_bit(uint64_t bits)
{
#ifdef __GNUC__
    return __builtin_ctzll(bits);
#else
    int position = 0;
    for (; !(bits & 1); bits >>= 1)
        position++;
    return position;
#endif
}

/* The same for the highest. */
static inline int highest_bit(uint64_t bits)
{
#ifdef __GNUC__
    return 63 - __builtin_clzll(bits);
#else
    int position = 0;
    while (bits >>= 1)
        position++;
    return position;
#endif
}

#endif
