/* Puts the impacts in order of source. */
#include "ranking/ranking.h"
#include "support/compiler.h"

#define AHEAD 16 /* The places are far apart in memory, so they are fetched so many impacts early. */

ranking_trace ranking_pack(const btx_impact *impacts, size_t count, int first_cell, int cell_count,
                           ranking_packed *room)
{
    uint32_t cells = (uint32_t)cell_count;
    size_t kept = 0;
    for (const btx_impact *impact = impacts; impact < impacts + count; impact++) {
        uint32_t cell = (uint32_t)(impact->cell - first_cell);
        if (cell < cells) room[kept++] = (ranking_packed){(uint32_t)impact->node * cells + cell, (float)impact->value};
    }
    return (ranking_trace){room, kept};
}

void ranking_sort(const ranking_trace *traces, int reading_count, ranking_impacts *sorted)
{
    int64_t *starts = sorted->starts;
    ranking_entry *entries = sorted->entries;
    for (int reading = 0; reading < reading_count; reading++) {
        ranking_trace trace = traces[reading];
        for (size_t i = 0; i < trace.count; i++)
            starts[trace.impacts[i].place]++;
    }
    for (size_t place = 1, places = (size_t)sorted->node_count * (size_t)sorted->cell_count; place <= places; place++)
        starts[place] += starts[place - 1];
    /* Each place fills from its end, which leaves its start behind. */
    for (int reading = reading_count - 1; reading >= 0; reading--) {
        ranking_trace trace = traces[reading];
        for (size_t i = 0; i < trace.count; i++) {
            if (i + 2 * AHEAD < trace.count) {
                PREFETCH(&starts[trace.impacts[i + 2 * AHEAD].place]);
                PREFETCH(&entries[starts[trace.impacts[i + AHEAD].place] - 1]);
            }
            entries[--starts[trace.impacts[i].place]] = (ranking_entry){reading, trace.impacts[i].value};
        }
    }
}

size_t ranking_list_pairs(const ranking_impacts *impacts, int *marks, ranking_pair *pairs)
{
    size_t count = 0;
    for (int node = 0; node < impacts->node_count; node++) {
        const int64_t *starts = impacts->starts + (size_t)node * (size_t)impacts->cell_count;
        for (int64_t at = starts[0], end = starts[impacts->cell_count]; at < end; at++) {
            int reading = impacts->entries[at].reading;
            if (marks[reading] > node) continue;
            marks[reading] = node + 1;
            pairs[count++] = (ranking_pair){node, reading};
        }
    }
    return count;
}
