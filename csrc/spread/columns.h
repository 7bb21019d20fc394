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

/* Makes one slug of two that touch, if they are alike and one straight line gives the age of both. */
HOT bool lengthen(const sweep *run, slug *old, const slug *added, passage in, double per_flow)
{
    int end = in.end;
    double volume = added->edge[0] + added->edge[1], both = old->edge[!end] + added->edge[end];
    if (fabs(old->edge[end] + added->edge[!end]) * per_flow > TIME_SLACK) return false;
    if (!may_average(run, old->value, added->value, both * per_flow)) return false;
    double part = volume / both;
    if (run->reacts) {
        double joint = added->clock[end] + (old->clock[!end] - added->clock[end]) * part;
        double error = fabs(joint - old->clock[end]) + fabs(joint - added->clock[!end]);
        if (error * LONGEST_BLUR > run->blur) return false;
    }
    old->value += (added->value - old->value) * part;
    old->edge[end] = added->edge[end];
    old->clock[end] = added->clock[end];
    return true;
}

/* Puts run->water into a column. */
HOT void pour_in(sweep *run, column *into, passage in)
{
    int end = in.end;
    double start = 0, per_flow = 1 / in.flow;
    for (size_t i = 0; i < run->water.count; start = run->water.items[i++].end) {
        piece next = run->water.items[i];
        if (next.value == 0) continue;
        int32_t outer = into->outer[end];
        slug added = {.value = next.value};
        added.edge[end] = into->mouth[end] + in.flow * next.end;
        added.edge[!end] = -(into->mouth[end] + in.flow * start);
        added.clock[end] = into->clock + in.rate * next.end;
        added.clock[!end] = into->clock + in.rate * start;
        added.next[!end] = outer;
        if (outer != NO_SLUG && lengthen(run, &run->slugs.items[outer], &added, in, per_flow)) continue;
        int32_t index = new_slug(run);
        if (index == NO_SLUG) return;
        run->slugs.items[index] = added;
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
    double time = 0, span = run->span, mouth = from->mouth[end], per_flow = 1 / out.flow;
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
            water->edge[end] = mouth - out.flow * span;
        else
            remove_outer_slug(run, from, end);
    }
    if (time < span) append_piece(run, to, span, 0);
}

#endif
