/* SPDX-License-Identifier: Apache-2.0 */

/* HashPipe, by Sivaraman and others, in bytes.
 *
 * A packet always takes its entry in the first stage.  What it evicts moves
 * down the pipe, and at each stage the lighter of two flows moves on. */

#include "sketch.h"

static void
hashpipe_add(struct sketch *sketch, uint64_t flow, uint32_t size)
{
    struct sketch_entry carried = {flow, size};

    for (uint32_t i = 0; i < sketch->stages && carried.bytes; i++) {
        struct sketch_entry *entry = sketch_entry(sketch, i, carried.flow);

        if (entry->flow == carried.flow) {
            entry->bytes += carried.bytes;
            break;
        } else if (!i || entry->bytes < carried.bytes) {
            struct sketch_entry evicted = *entry;

            *entry = carried;
            carried = evicted;
        }
    }
}

static uint64_t
hashpipe_query(const struct sketch *sketch, uint64_t flow)
{
    uint64_t sum = 0;

    for (uint32_t i = 0; i < sketch->stages; i++) {
        const struct sketch_entry *entry = sketch_entry(sketch, i, flow);

        sum += entry->flow == flow ? entry->bytes : 0;
    }
    return sum;
}

const struct sketch_class sketch_hashpipe = {
    .name = "hashpipe",
    .stages = 8,
    .add = hashpipe_add,
    .query = hashpipe_query,
};
