/* SPDX-License-Identifier: Apache-2.0 */

#ifndef PLAN_BOUND_H
#define PLAN_BOUND_H 1

/* The bound in the appendix of the LOFT paper.
 *
 * Whatever the other flows send within their allowance, the published
 * estimator ranks a flow that overuses throughout a reset period among the
 * suspects with at least some probability. */

#include "loft-config.h"

/* The longest reset period that is considered, in seconds. */
#define BOUND_MAX_SECONDS (UINT32_C(1) << 25)

struct bound {
    const struct loft_config *config;
    uint64_t n_flows;
    double ratio; /* Of the overuser's rate to the allowed one. */
};

double bound_probability(const struct bound *, uint64_t seconds);
uint64_t bound_reset_seconds(const struct bound *, double probability);

#endif /* plan/bound.h */
