/* SPDX-License-Identifier: Apache-2.0 */

#ifndef TRAFFIC_H
#define TRAFFIC_H 1

/* Evenly paced UDP flows, one of them faster than the rest.
 *
 * Flow N goes from 198.18.0.0 + N + 1, port 4000, to 198.19.0.1, port 53.
 * Flow 0 is the overuser. */

#include "loft-util.h"

#define TRAFFIC_MIN_FRAME 60
#define TRAFFIC_MAX_FRAME 1514

/* A sender that falls further behind than this does not make up for it.  So
 * no flow is ever ahead of its rate by more than this and one frame. */
#define TRAFFIC_MAX_LAG (20 * LOFT_MSEC)

struct traffic {
    uint32_t n_flows;      /* Not counting the overuser. */
    uint32_t pps;          /* Of each of those. */
    uint32_t overuser_pps; /* May be 0. */
    uint32_t size;         /* Of each frame. */

    /* Zero these at first. */
    uint64_t due[2]; /* For the overuser, and for the others. */
    uint64_t sent[2];
};

bool traffic_next(struct traffic *, uint64_t now, uint8_t *frame);
void traffic_frame(uint32_t flow, size_t size, uint8_t *frame);

#endif /* traffic.h */
