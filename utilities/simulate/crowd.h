/* SPDX-License-Identifier: Apache-2.0 */

#ifndef CROWD_H
#define CROWD_H 1

/* Many flows at one constant rate, at well under a nanosecond a packet.
 *
 * The flows have evenly spaced phases, in the order of their numbers.  So they
 * take turns, and a batch is a slice of an array of fingerprints. */

#include "feed.h"
#include "oracle.h"
#include "scenario.h"

/* The packets that have one place in every flow's pattern of sizes. */
struct crowd_lane {
    uint32_t size;
    uint64_t round; /* When the first flow sends, in this round. */
    uint32_t next;  /* Whose turn it is. */
    uint64_t due;   /* When that flow sends. */
};

struct crowd {
    uint32_t first; /* The origin of its first flow. */
    uint32_t n;
    uint32_t *lo, *hi;

    uint64_t period; /* Of the pattern. */
    double spacing;  /* Between one flow's phase and the next. */
    uint64_t offsets[IMIX_LENGTH];
    struct crowd_lane lanes[IMIX_LENGTH];
    size_t n_lanes;
};

void crowd_init(struct crowd *, const struct scenario *, uint32_t first,
                uint32_t n, double ratio, const struct loft_secret *);
void crowd_destroy(struct crowd *);

void crowd_send(struct crowd *, uint64_t end, struct feed *);
void crowd_replay(const struct crowd *, uint32_t origin, uint64_t end,
                  const struct loft_allowance *, struct oracle_flow *);

#endif /* crowd.h */
