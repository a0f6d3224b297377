/* SPDX-License-Identifier: Apache-2.0 */

#ifndef SKETCH_H
#define SKETCH_H 1

/* The data structure of a rival (rival.h). */

#include "loft-hash.h"
#include "rival.h"

/* Zero when empty. */
struct sketch_entry {
    uint64_t flow; /* A fingerprint. */
    uint64_t bytes;
};

struct sketch {
    const struct sketch_class *class;
    struct loft_random random;

    struct sketch_entry *entries; /* 'stages' rows of 'width'. */
    uint32_t stages;
    uint32_t width;
    struct loft_seed seeds[RIVAL_MAX_STAGES];

    void *aux; /* The class's own.  Freed along with the sketch. */
};

struct sketch_class {
    const char *name;
    uint32_t stages; /* The number that did best, or 0 if it has none. */

    /* Sets up whatever else an empty sketch needs.  May be NULL. */
    void (*start)(struct sketch *);

    /* Counts a packet. */
    void (*add)(struct sketch *, uint64_t flow, uint32_t size);

    /* Tells that the allowed rate has carried 'bytes' more.  May be NULL. */
    void (*leak)(struct sketch *, uint64_t bytes);

    /* Returns the estimate for 'flow'. */
    uint64_t (*query)(const struct sketch *, uint64_t flow);
};

extern const struct sketch_class sketch_amf;
extern const struct sketch_class sketch_eardet;
extern const struct sketch_class sketch_hashpipe;
extern const struct sketch_class sketch_heavykeeper;

struct sketch *sketch_create(const struct sketch_class *, uint32_t n_entries,
                             uint32_t stages, uint64_t seed);
void sketch_destroy(struct sketch *);
void sketch_clear(struct sketch *);

static inline uint32_t
sketch_hash(const struct sketch *sketch, uint32_t stage, uint64_t flow)
{
    return loft_hash_index(sketch->seeds[stage], 0, flow, flow >> 32);
}

/* Returns the entry in 'stage' that 'flow' hashes to. */
static inline struct sketch_entry *
sketch_entry(const struct sketch *sketch, uint32_t stage, uint64_t flow)
{
    uint64_t hash = sketch_hash(sketch, stage, flow);

    return &sketch->entries[stage * sketch->width
                            + (hash * sketch->width >> 32)];
}

#endif /* sketch.h */
