/* SPDX-License-Identifier: Apache-2.0 */

/* EARDet, by Wu, Hsiao and Hu: the Misra-Gries count, in bytes.
 *
 * A packet adds to its flow's entry, or takes a free one.  If there is none,
 * the packet and every entry lose as much as the smallest of them has.
 *
 * EARDet fills an idle link with virtual traffic, which only wears entries
 * down.  Here the link is taken to be exactly full, its best case. */

#include "fatal.h"
#include "sketch.h"

/* Slots for each entry.  Hardware would search the entries all at once, so the
 * index does not count as memory. */
#define INDEX_RATIO 8

struct eardet {
    uint32_t n;       /* The entries in use come first. */
    uint32_t index[]; /* Open addressing: an entry's number plus 1, or 0. */
};

static void
eardet_start(struct sketch *sketch)
{
    sketch->aux =
        xcalloc(1, sizeof(struct eardet)
                       + sizeof(uint32_t) * INDEX_RATIO * sketch->width);
}

/* Returns the slot of the index that has 'flow', or would. */
static uint32_t *
find_slot(const struct sketch *sketch, uint64_t flow)
{
    struct eardet *e = sketch->aux;
    uint64_t n_slots = INDEX_RATIO * sketch->width;
    uint32_t i = sketch_hash(sketch, 0, flow) * n_slots >> 32;

    while (e->index[i] && sketch->entries[e->index[i] - 1].flow != flow) {
        i = i + 1 < n_slots ? i + 1 : 0;
    }
    return &e->index[i];
}

/* Takes up to 'size' bytes from every entry, as many as the smallest has, and
 * frees the entries that this empties.  Returns what is left of 'size'. */
static uint32_t
decrement(struct sketch *sketch, uint32_t size)
{
    struct sketch_entry *entries = sketch->entries;
    struct eardet *e = sketch->aux;
    uint64_t least = size;

    for (uint32_t i = 0; i < sketch->width; i++) {
        least = LOFT_MIN(least, entries[i].bytes);
    }

    e->n = 0;
    memset(e->index, 0, sizeof *e->index * INDEX_RATIO * sketch->width);
    for (uint32_t i = 0; i < sketch->width; i++) {
        struct sketch_entry entry = {entries[i].flow,
                                     entries[i].bytes - least};

        entries[i] = (struct sketch_entry){0, 0};
        if (entry.bytes) {
            entries[e->n] = entry;
            *find_slot(sketch, entry.flow) = ++e->n;
        }
    }
    return size - least;
}

static void
eardet_add(struct sketch *sketch, uint64_t flow, uint32_t size)
{
    uint32_t *slot = find_slot(sketch, flow);
    struct eardet *e = sketch->aux;

    if (*slot) {
        sketch->entries[*slot - 1].bytes += size;
        return;
    }

    if (e->n == sketch->width) {
        size = decrement(sketch, size);
        slot = find_slot(sketch, flow);
    }
    if (size) {
        sketch->entries[e->n] = (struct sketch_entry){flow, size};
        *slot = ++e->n;
    }
}

static uint64_t
eardet_query(const struct sketch *sketch, uint64_t flow)
{
    uint32_t slot = *find_slot(sketch, flow);

    return slot ? sketch->entries[slot - 1].bytes : 0;
}

const struct sketch_class sketch_eardet = {
    .name = "eardet",
    .start = eardet_start,
    .add = eardet_add,
    .query = eardet_query,
};
