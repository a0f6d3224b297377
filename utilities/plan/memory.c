/* SPDX-License-Identifier: Apache-2.0 */

#include "plan/memory.h"

#include "fatal.h"
#include "loft-detector.h"
#include "loft-estimator.h"

/* Memory for more flows than this is worked out in proportion. */
#define MAX_MEASURED_FLOWS 1000000

/* Returns how much an estimator for 'config' grows by taking in 'n_flows'. */
static uint64_t
measure_flows(const struct loft_config *config, uint64_t n_flows)
{
    uint64_t n = LOFT_MIN(n_flows, MAX_MEASURED_FLOWS);
    struct loft_random random = {1};
    struct loft_heap heap = {0};

    struct loft_estimator *e = config->estimator->create(config, &heap, 1);
    if (!e) {
        fatal("out of memory");
    }

    uint64_t empty = heap.bytes;
    for (uint64_t i = 0; i < n; i++) {
        uint64_t fingerprint = loft_random_next(&random);
        const struct loft_sample sample = {fingerprint, fingerprint >> 32, 1};

        e->class->add_samples(e, &sample, 1);
    }

    uint64_t growth = heap.bytes - empty;
    e->class->destroy(e);
    return n < n_flows ? growth * n_flows / n : growth;
}

struct plan_memory
plan_memory(const struct loft_config *config, uint64_t n_flows)
{
    struct loft_stats bare, with_worker;
    struct loft_error error;

    struct loft_detector *d = loft_detector_create(config, 1, 0, &error);
    if (!d) {
        fatal("%s", error.text);
    }
    loft_detector_get_stats(d, &bare);
    if (!loft_detector_add_worker(d)) {
        fatal("out of memory");
    }
    loft_detector_get_stats(d, &with_worker);
    loft_detector_destroy(d);

    return (struct plan_memory){
        .counters = config->n_counters * sizeof(uint32_t),
        .worker = with_worker.memory - bare.memory,
        .shared = bare.memory + measure_flows(config, n_flows),
    };
}
