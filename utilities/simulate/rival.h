/* SPDX-License-Identifier: Apache-2.0 */

#ifndef RIVAL_H
#define RIVAL_H 1

/* The detectors that the LOFT paper compares itself with.
 *
 * A rival takes the place of the counters and the estimator.  It sees every
 * packet, has as many entries as LOFT has counters, even though most of its
 * entries also hold a key, and names suspects after each minor cycle.  They go
 * to the same watchlist and monitors as LOFT's, so it cannot ban an innocent
 * flow either. */

#include "loft-batch.h"
#include "loft-estimator.h"

#define RIVAL_MAX_STAGES 8

struct rival_config {
    const struct sketch_class *class;
    uint64_t stages;   /* Among which to divide the entries, or 0. */
    uint64_t interval; /* It starts afresh this often, in nanoseconds. */
};

const struct sketch_class *rival_find(const char *name);

struct rival *rival_create(const struct rival_config *,
                           const struct loft_config *, uint64_t seed);
void rival_destroy(struct rival *);

const struct loft_estimator_class *rival_estimator_class(struct rival *);
void rival_count(struct rival *, const struct loft_batch *, uint32_t banned);

#endif /* rival.h */
