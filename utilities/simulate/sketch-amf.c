/* SPDX-License-Identifier: Apache-2.0 */

/* AMF: Estan and Varghese's multistage filter, with leaky buckets in place of
 * counters and with conservative update.
 *
 * A flow is suspect if its bucket is high in every stage.  Taking the flows
 * whose lowest bucket is highest amounts to the best threshold for the number
 * of monitors. */

#include "sketch.h"

static uint64_t
amf_query(const struct sketch *sketch, uint64_t flow)
{
    uint64_t least = UINT64_MAX;

    for (uint32_t i = 0; i < sketch->stages; i++) {
        uint64_t bytes = sketch_entry(sketch, i, flow)->bytes;

        least = LOFT_MIN(least, bytes);
    }
    return least;
}

static void
amf_add(struct sketch *sketch, uint64_t flow, uint32_t size)
{
    uint64_t level = amf_query(sketch, flow) + size;

    for (uint32_t i = 0; i < sketch->stages; i++) {
        struct sketch_entry *entry = sketch_entry(sketch, i, flow);

        entry->bytes = LOFT_MAX(entry->bytes, level);
    }
}

static void
amf_leak(struct sketch *sketch, uint64_t bytes)
{
    for (uint32_t i = 0; i < sketch->stages * sketch->width; i++) {
        sketch->entries[i].bytes =
            loft_sat_sub(sketch->entries[i].bytes, bytes);
    }
}

const struct sketch_class sketch_amf = {
    .name = "amf",
    .stages = 2,
    .add = amf_add,
    .leak = amf_leak,
    .query = amf_query,
};
