/* Water that moves as a plug: into a column at one end, and out at either. Inline, because this is the inner loop. */
#ifndef BTX_COLUMNS_H
#define BTX_COLUMNS_H

#include "spread/profiles.h"
#include "support/limits.h"

HOT int32_t new_slug(sweep *run)
{
    int32_t index = run->free_slug;
    if (index != NO_SLUG) {
        run->free_slug = run->slugs.items[index].next[0];
        return index;
    }
    bool too_many = (double)run->slugs.count >= MAX_LISTED;
    if (!too_many && ARRAY_RESERVE(run->slugs, 1)) return (int32_t)run->slugs.count++;
    run->failure = too_many ? BTX_TOO_LARGE : BTX_NO_MEMORY;
    return NO_SLUG;
}

HOT void remove_outer_slug(sweep *run, column *from, int end)
{
    int32_t index = from->outer[end], inner = run->slugs.items[index].next[!end];
    from->outer[end] = inner;
    if (inner == NO_SLUG) from->outer[!end] = NO_SLUG;
    run->slugs.items[inner].next[end] = NO_SLUG;
    run->slugs.items[index].next[0] = run->free_slug;
    run->free_slug = index;
}

/* One edge of the water that is entering a column, counted toward the end where it enters. */
typedef struct {
    double place, clock;
} front;

/* Adds new water to the slug that it touches, if they are alike and one straight line gives the age of both. */
HOT bool lengthen(const sweep *run, slug *old, passage in, front first, front last, double value)
{
    int end = in.end;
    double both = old->edge[!end] + last.place;
    if (fabs(old->edge[end] - first.place) > TIME_SLACK * in.flow) return false;
    if (!may_average(run, old->value, value, both / in.flow)) return false;
    double part = (last.place - first.place) / both;
    if (run->reacts) {
        double joint = last.clock + (old->clock[!end] - last.clock) * part;
        if ((fabs(joint - old->clock[end]) + fabs(joint - first.clock)) * LONGEST_BLUR > run->blur) return false;
    }
    old->value += (value - old->value) * part;
    old->edge[end] = last.place;
    old->clock[end] = last.clock;
    return true;
}

/* Puts run->water into a column. */
HOT void pour_in(sweep *run, column *into, passage in)
{
    int end = in.end;
    front first = {into->mouth[end], into->clock}, last;
    for (size_t i = 0; i < run->water.count; i++, first = last) {
        double until = run->water.items[i].end, value = run->water.items[i].value;
        last = (front){into->mouth[end] + in.flow * until, into->clock + in.rate * until};
        if (value == 0) continue;
        int32_t outer = into->outer[end];
        if (outer != NO_SLUG && lengthen(run, &run->slugs.items[outer], in, first, last, value)) continue;
        int32_t index = new_slug(run);
        if (index == NO_SLUG) return;
        slug *added = &run->slugs.items[index];
        added->value = value;
        added->edge[end] = last.place;
        added->edge[!end] = -first.place;
        added->clock[end] = last.clock;
        added->clock[!end] = first.clock;
        added->next[end] = NO_SLUG;
        added->next[!end] = outer;
        run->slugs.items[outer].next[end] = into->outer[end] = index;
        if (outer == NO_SLUG) into->outer[!end] = index;
    }
}

/* Whether a slug leaves the column in this slice. */
HOT bool reaches_mouth(const sweep *run, const column *from, passage out)
{
    int32_t outer = from->outer[out.end];
    return outer != NO_SLUG && from->mouth[out.end] - run->slugs.items[outer].edge[out.end] < out.flow * run->span;
}

/* The column's clock when the water at a place in a slug entered. */
HOT double clock_at(const slug *water, int end, double place)
{
    double volume = water->edge[0] + water->edge[1], part = volume > 0 ? (water->edge[end] - place) / volume : 0;
    return water->clock[end] + (water->clock[!end] - water->clock[end]) * earlier(later(part, 0), 1);
}

/* Takes out what leaves a column in the slice, and gives its concentration times `scale`. */
HOT void draw_off(sweep *run, column *from, passage out, double scale, profile *to)
{
    int end = out.end;
    double time = 0, span = run->span, mouth = from->mouth[end], left = mouth - out.flow * span;
    slug *outer = &run->slugs.items[from->outer[end]];
    /* Most often one slug lasts the whole slice. */
    if (!run->reacts && from->outer[end] != NO_SLUG && outer->edge[end] >= mouth - TIME_SLACK * out.flow &&
        outer->edge[!end] + left > TIME_SLACK * out.flow) {
        outer->edge[end] = left;
        set_level(run, to, outer->value * scale);
        return;
    }
    double per_flow = 1 / out.flow;
    to->count = 0;
    while (time < span && from->outer[end] != NO_SLUG) {
        slug *water = &run->slugs.items[from->outer[end]];
        double comes = (mouth - water->edge[end]) * per_flow, goes = (mouth + water->edge[!end]) * per_flow;
        if (comes > span - TIME_SLACK) break;
        if (comes > time + TIME_SLACK) append_piece(run, to, time = comes, 0);
        double until = goes > span - TIME_SLACK ? span : goes, value = water->value * scale;
        if (run->reacts) {
            double middle = (time + until) / 2;
            value *= growth_factor(from->clock + out.rate * middle - clock_at(water, end, mouth - out.flow * middle));
            water->clock[end] = clock_at(water, end, mouth - out.flow * until);
        }
        if (until > time + TIME_SLACK || until == span) append_piece(run, to, time = until, value);
        if (goes > span + TIME_SLACK)
            water->edge[end] = left;
        else
            remove_outer_slug(run, from, end);
    }
    if (time < span) append_piece(run, to, span, 0);
}

#endif
