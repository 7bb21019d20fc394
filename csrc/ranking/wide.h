/* Marks a function whose loops gain from vector registers. */
#ifndef BTX_RANKING_WIDE_H
#define BTX_RANKING_WIDE_H

#include <stdlib.h> /* For __GLIBC__. */

/* The same arithmetic, on wider registers where the processor has them. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default"), flatten))
#define AS_VECTORS _Pragma("GCC unroll 1") /* GCC would unroll a short loop first, and then fail to vectorise it. */
#else
#define WIDE
#define AS_VECTORS
#endif

#endif
