/* SPDX-License-Identifier: Apache-2.0 */

#include "loft-memory.h"

#include "loft-detector.h"

/* Room for the two structures whose sizes are their own business. */
#define DETECTOR_SIZE 32768
#define WORKER_SIZE 4096

/* Returns what loft_lookup_init() takes for 'n_ids'. */
static size_t
lookup_memory(uint32_t n_ids)
{
    size_t bytes = loft_heap_size(n_ids, sizeof(struct loft_lookup_entry));
    uint32_t words = 256;

    do {
        words *= 4;
        bytes += loft_heap_size(words, sizeof(uint32_t));
    } while (words < n_ids / 2);
    return bytes + loft_heap_size(words, sizeof(uint32_t));
}

/* Returns what loft_worker_create() takes for 'config'. */
static size_t
worker_memory(const struct loft_config *config)
{
    uint32_t samples = 3 * (config->sample_rate / config->minor_cycles);
    uint32_t ring_size =
        loft_round_up_pow2(LOFT_MIN(LOFT_MAX(samples, 1024), 1 << 22));

    return WORKER_SIZE + loft_heap_size(ring_size, sizeof(struct loft_sample))
           + loft_heap_size(config->n_monitors, sizeof(struct loft_monitor))
           + 4 * loft_heap_size(config->n_counters, sizeof(uint32_t));
}

/* Returns the most bytes that a detector for 'config' with 'n_workers' holds
 * at any moment, together with the prefixes of its policy. */
size_t
loft_memory_limit(const struct loft_config *config, size_t n_workers)
{
    return DETECTOR_SIZE + loft_heap_size(config->n_counters, sizeof(uint64_t))
           + config->estimator->memory_limit(config)
           + loft_heap_size(config->n_monitors,
                            2 * sizeof(struct loft_suspect))
           + lookup_memory(config->n_monitors + config->max_bans)
           + loft_watchlist_memory(config) + loft_blacklist_memory(config)
           + n_workers * worker_memory(config)
           + (config->policy ? config->policy->table.heap.bytes : 0);
}
