/* What the inner loop asks of a compiler, where it has them. */
#ifndef BTX_COMPILER_H
#define BTX_COMPILER_H

#include <stdint.h>

#ifdef __GNUC__
#define HOT static inline __attribute__((always_inline))
#define RARE static __attribute__((noinline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#else
#define HOT static inline
#define RARE static
#define LIKELY(condition) (condition)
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

#endif
