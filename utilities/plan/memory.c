/* SPDX-License-Identifier: Apache-2.0 */

#include "plan/memory.h"

#include "loft-detector.h"

/* Returns what a detector for 'config' takes with 'n_flows' active flows. */
struct plan_memory
plan_memory(const struct loft_config *config, uint64_t n_flows)
{
    struct loft_config just_enough = *config;
    uint64_t limit = loft_memory_limit(config, 0);

    just_enough.max_flows = LOFT_MIN(n_flows, config->max_flows);
    return (struct plan_memory){
        .counters = config->n_counters * sizeof(uint32_t),
        .worker = loft_memory_limit(config, 1) - limit,
        .shared = loft_memory_limit(&just_enough, 0),
        .limit = limit,
    };
}
