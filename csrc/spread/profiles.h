/* Adding and simplifying profiles. Inline, because this is the inner loop. */
#ifndef BTX_PROFILES_H
#define BTX_PROFILES_H

#include "spread/sweep.h"

#define LONGEST_BLUR 1800.0 /* Concentrations that may be averaged over this long may be over any time. */

HOT void append_piece(sweep *run, profile *to, double end, double value)
{
    if (LIKELY(ARRAY_RESERVE(*to, 1)))
        to->items[to->count++] = (piece){end, value};
    else
        run->failure = BTX_NO_MEMORY;
}

/* Every profile has room for one piece from the start. */
HOT void set_level(const sweep *run, profile *to, double value)
{
    to->items[0] = (piece){run->span, value};
    to->count = 1;
}

HOT void swap_profiles(profile *one, profile *other)
{
    profile kept = *one;
    *one = *other;
    *other = kept;
}

/* Adds run->part to run->water. */
static inline void add_part(sweep *run)
{
    if (run->part.count == 1) {
        for (size_t i = 0; i < run->water.count; i++)
            run->water.items[i].value += run->part.items[0].value;
        return;
    }
    run->spare.count = 0;
    for (size_t i = 0, j = 0; i < run->water.count && j < run->part.count;) {
        piece one = run->water.items[i], other = run->part.items[j];
        append_piece(run, &run->spare, earlier(one.end, other.end), one.value + other.value);
        i += one.end <= other.end;
        j += other.end <= one.end;
    }
    swap_profiles(&run->water, &run->spare);
}

/* The more two concentrations differ, the shorter they must be to be averaged. Clean water is never averaged with
 * other water, so nothing arrives before its time. */
HOT bool may_average(const sweep *run, double value, double other, double seconds)
{
    double higher = later(value, other), lower = earlier(value, other);
    double allowed = earlier(run->blur * (higher + run->faint), run->widest_blur * higher);
    return (higher - lower) * earlier(seconds, LONGEST_BLUR) <= (lower > 0 ? allowed : 0);
}

/* Drops what is too weak from run->water, and joins pieces that are alike. False if all is clean. */
HOT bool simplify(sweep *run)
{
    piece *pieces = run->water.items, *last = pieces;
    double start = 0;
    if (last->value < run->least) last->value = 0;
    for (size_t i = 1; i < run->water.count; i++) {
        piece next = {pieces[i].end, pieces[i].value < run->least ? 0 : pieces[i].value};
        if (next.end - last->end < TIME_SLACK) {
            last->end = next.end;
        } else if (may_average(run, last->value, next.value, next.end - start)) {
            last->value += (next.value - last->value) * (next.end - last->end) / (next.end - start);
            last->end = next.end;
        } else {
            start = last->end;
            *++last = next;
        }
    }
    run->water.count = (size_t)(last - pieces) + 1;
    return last > pieces || last->value != 0;
}

#endif
