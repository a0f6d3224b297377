/* SPDX-License-Identifier: Apache-2.0 */

/* HeavyKeeper, by Yang and others, in bytes.
 *
 * In each stage a packet adds to its entry if its flow holds it.  Otherwise it
 * wears the entry down, with a probability that falls exponentially with the
 * count, and takes it over at 0.  Ranking the entries stands in for the heap
 * of top flows. */

#include <math.h>

#include "fatal.h"
#include "sketch.h"

/* The probability is BASE to the power of minus the count in packets, which
 * are taken to have PACKET bytes. */
#define BASE 1.08
#define PACKET 353

/* From this count on, the probability is below 2**-32. */
#define MAX_COUNT 289

static void
heavykeeper_start(struct sketch *sketch)
{
    uint32_t *odds = sketch->aux = xcalloc(MAX_COUNT + 1, sizeof *odds);

    for (int i = 0; i < MAX_COUNT; i++) {
        odds[i] = UINT32_MAX * pow(BASE, -i);
    }
}

static void
heavykeeper_add(struct sketch *sketch, uint64_t flow, uint32_t size)
{
    const uint32_t *odds = sketch->aux;

    for (uint32_t i = 0; i < sketch->stages; i++) {
        struct sketch_entry *entry = sketch_entry(sketch, i, flow);

        if (entry->flow == flow) {
            entry->bytes += size;
        } else if ((uint32_t) loft_random_next(&sketch->random)
                   <= odds[LOFT_MIN(entry->bytes / PACKET, MAX_COUNT)]) {
            if (entry->bytes > size) {
                entry->bytes -= size;
            } else {
                *entry = (struct sketch_entry){flow, size};
            }
        }
    }
}

static uint64_t
heavykeeper_query(const struct sketch *sketch, uint64_t flow)
{
    uint64_t most = 0;

    for (uint32_t i = 0; i < sketch->stages; i++) {
        const struct sketch_entry *entry = sketch_entry(sketch, i, flow);

        if (entry->flow == flow) {
            most = LOFT_MAX(most, entry->bytes);
        }
    }
    return most;
}

const struct sketch_class sketch_heavykeeper = {
    .name = "heavykeeper",
    .stages = 1,
    .start = heavykeeper_start,
    .add = heavykeeper_add,
    .query = heavykeeper_query,
};
