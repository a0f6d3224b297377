/* SPDX-License-Identifier: Apache-2.0 */

#ifndef PLAN_MEMORY_H
#define PLAN_MEMORY_H 1

/* The memory that a detector takes. */

#include "loft-config.h"

/* Bytes. */
struct plan_memory {
    uint64_t counters; /* The array that a packet updates. */
    uint64_t worker;   /* All that each PMD thread has, with its counters. */
    uint64_t shared;   /* The rest, with the estimator's flows. */
    uint64_t limit;    /* The most that 'shared' can be, with any traffic. */
};

struct plan_memory plan_memory(const struct loft_config *, uint64_t n_flows);

#endif /* plan/memory.h */
