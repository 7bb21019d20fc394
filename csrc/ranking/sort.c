/* Puts the impacts in order of source. */
#include "ranking/ranking.h"

void ranking_sort(const ranking_trace *traces, int reading_count, ranking_impacts *sorted)
{
    size_t cells = (size_t)sorted->cell_count, slots = (size_t)sorted->node_count * cells;
    for (int reading = 0; reading < reading_count; reading++)
        for (size_t i = 0; i < traces[reading].count; i++) {
            const btx_impact *impact = &traces[reading].impacts[i];
            size_t node = (size_t)impact->node, cell = (size_t)(impact->cell - sorted->first_cell);
            if (cell < cells) sorted->starts[node * cells + cell]++;
        }
    for (size_t slot = 1; slot <= slots; slot++)
        sorted->starts[slot] += sorted->starts[slot - 1];
    /* Each slot fills from its end, which leaves its start behind. */
    for (int reading = reading_count - 1; reading >= 0; reading--)
        for (size_t i = 0; i < traces[reading].count; i++) {
            const btx_impact *impact = &traces[reading].impacts[i];
            size_t cell = (size_t)(impact->cell - sorted->first_cell);
            if (cell >= cells) continue;
            int64_t at = --sorted->starts[(size_t)impact->node * cells + cell];
            sorted->entries[at] = (ranking_entry){reading, (float)impact->value};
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
