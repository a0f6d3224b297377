/* SPDX-License-Identifier: Apache-2.0 */

#ifndef REPLAY_MIN_RATE_H
#define REPLAY_MIN_RATE_H 1

/* The smallest rate that every flow keeps to with a given burst, in one pass.
 *
 * Plot the bytes that a flow had sent before each packet against time.  The
 * rate that it needs is the steepest line from any of those points to its
 * total now less the burst.  That line starts on the points' lower convex
 * hull, at a corner beyond which the hull is steeper than the rate so far, so
 * only such corners are kept. */

#include "loft-util.h"

/* Zero-initialize before use. */
struct min_rate_flow {
    struct min_rate_point *points;
    uint32_t first, end, room;
};

/* Set 'burst' and zero the rest. */
struct min_rate {
    uint64_t burst;
    uint64_t rate_bps;
    bool impossible; /* More than the burst has come at one instant. */
};

bool min_rate_add(struct min_rate *, struct min_rate_flow *, uint64_t before,
                  uint64_t size, uint64_t now);
void min_rate_flow_destroy(struct min_rate_flow *);

#endif /* replay/min-rate.h */
