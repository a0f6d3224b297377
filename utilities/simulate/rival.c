/* SPDX-License-Identifier: Apache-2.0 */

/* A sketch dressed up as an estimator. */

#include "rival.h"

#include <stdlib.h>
#include <strings.h>

#include "fatal.h"
#include "loft-flow-table.h"
#include "sketch.h"

struct rival {
    struct loft_estimator_class class; /* Leads create() back to the rival. */
    struct loft_estimator up;
    struct sketch *sketch;
    uint64_t rate_bps;
    uint64_t interval;
    uint64_t age;

    /* The flows to ask the sketch about: those in its entries and, as AMF
     * keeps no keys, those that were sampled in this cycle. */
    struct loft_heap heap;
    struct loft_flow_table candidates;
};

/* Returns the sketch called 'name', or NULL. */
const struct sketch_class *
rival_find(const char *name)
{
    static const struct sketch_class *const classes[] = {
        &sketch_amf,
        &sketch_eardet,
        &sketch_hashpipe,
        &sketch_heavykeeper,
    };

    for (size_t i = 0; i < LOFT_ARRAY_SIZE(classes); i++) {
        if (!strcasecmp(name, classes[i]->name)) {
            return classes[i];
        }
    }
    return NULL;
}

static struct rival *
rival_cast(struct loft_estimator *estimator)
{
    return LOFT_CONTAINER_OF(estimator, struct rival, up);
}

static struct loft_estimator *
estimator_create(const struct loft_config *config,
                 struct loft_heap *heap LOFT_UNUSED, uint64_t seed LOFT_UNUSED)
{
    return &LOFT_CONTAINER_OF(config->estimator, struct rival, class)->up;
}

static void
estimator_destroy(struct loft_estimator *estimator LOFT_UNUSED)
{
}

static void
add_candidate(struct rival *rival, uint32_t lo, uint32_t hi)
{
    if (loft_flow_table_find(&rival->candidates, lo, hi) == LOFT_FLOW_NONE
        && loft_flow_table_add(&rival->candidates, lo, hi) == LOFT_FLOW_NONE) {
        fatal("out of memory");
    }
}

static void
estimator_add_samples(struct loft_estimator *estimator,
                      const struct loft_sample *samples, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        add_candidate(rival_cast(estimator), samples[i].lo, samples[i].hi);
    }
}

static void
rank(struct rival *rival, struct loft_ranking *ranking)
{
    const struct sketch *sketch = rival->sketch;

    for (uint32_t i = 0; i < sketch->stages * sketch->width; i++) {
        uint64_t flow = sketch->entries[i].flow;

        if (flow) {
            add_candidate(rival, flow, flow >> 32);
        }
    }

    loft_ranking_start(ranking, 0);
    for (uint32_t i = 0; i < rival->candidates.n; i++) {
        const struct loft_flow_chunk *chunk =
            loft_flow_table_chunk(&rival->candidates, i);
        uint64_t flow = loft_fingerprint(chunk->lo[i % LOFT_FLOW_CHUNK],
                                         chunk->hi[i % LOFT_FLOW_CHUNK]);

        loft_ranking_offer(ranking, flow, sketch->class->query(sketch, flow));
    }
    loft_ranking_finish(ranking);
    loft_flow_table_clear(&rival->candidates);

    /* The top suspects never wait for a slot. */
    if (ranking->n) {
        ranking->urgent = ranking->suspects[ranking->n / 8].score;
    }
}

static bool
estimator_end_cycle(struct loft_estimator *estimator,
                    const struct loft_cycle *cycle,
                    struct loft_ranking *ranking)
{
    struct rival *rival = rival_cast(estimator);
    struct sketch *sketch = rival->sketch;

    if (sketch->class->leak) {
        sketch->class->leak(sketch,
                            loft_rate_bytes(rival->rate_bps, cycle->duration));
    }
    rank(rival, ranking);

    rival->age += cycle->duration;
    if (rival->age >= rival->interval) {
        rival->age = 0;
        sketch_clear(sketch);
    }
    return true;
}

/* A banned flow leaves a sketch when the sketch is cleared. */
static void
estimator_forget(struct loft_estimator *estimator LOFT_UNUSED,
                 uint64_t fingerprint LOFT_UNUSED)
{
}

/* Returns a rival with as many entries as 'config' has counters. */
struct rival *
rival_create(const struct rival_config *rival_config,
             const struct loft_config *config, uint64_t seed)
{
    struct rival *rival = xcalloc(1, sizeof *rival);

    rival->class = (struct loft_estimator_class){
        .name = rival_config->class->name,
        .create = estimator_create,
        .destroy = estimator_destroy,
        .add_samples = estimator_add_samples,
        .end_cycle = estimator_end_cycle,
        .forget = estimator_forget,
    };
    rival->up.class = &rival->class;
    rival->sketch = sketch_create(rival_config->class, config->n_counters,
                                  rival_config->stages, seed);
    rival->rate_bps = config->allowance.rate_bps;
    rival->interval = rival_config->interval;
    if (!loft_flow_table_init(&rival->candidates, &rival->heap,
                              LOFT_MAX_FLOWS)) {
        fatal("out of memory");
    }
    return rival;
}

/* Frees 'rival', if it is not NULL.  Its detector must be gone. */
void
rival_destroy(struct rival *rival)
{
    if (rival) {
        loft_flow_table_destroy(&rival->candidates);
        sketch_destroy(rival->sketch);
        free(rival);
    }
}

/* Returns the estimator with which one detector is to use 'rival'. */
const struct loft_estimator_class *
rival_estimator_class(struct rival *rival)
{
    return &rival->class;
}

/* Counts the packets in 'batch' that are not among the 'banned'. */
void
rival_count(struct rival *rival, const struct loft_batch *batch,
            uint32_t banned)
{
    struct sketch *sketch = rival->sketch;

    LOFT_FOR_EACH_BIT (i, loft_batch_all(batch) & ~banned) {
        sketch->class->add(sketch,
                           loft_fingerprint(batch->lo[i], batch->hi[i]),
                           batch->sizes[i]);
    }
}
