/* SPDX-License-Identifier: Apache-2.0 */

#ifndef TRIAL_H
#define TRIAL_H 1

/* One seeded run of a scenario through a detector. */

#include "loft-config.h"
#include "rival.h"
#include "scenario.h"

#define TRIAL_TIMED_OUT UINT64_MAX

struct trial {
    struct scenario scenario;
    struct loft_config config;
    struct rival_config rival; /* Replaces the estimator, if it has a class. */

    /* The longest delay to wait for.  Without overusers, how long to run. */
    uint64_t timeout;

    /* If not NULL, called after each minor cycle. */
    void (*progress)(uint64_t now, void *aux);
    void *aux;
};

struct trial_result {
    /* The longest time from an overuser's first violation to its ban, or
     * TRIAL_TIMED_OUT. */
    uint64_t delay;

    uint64_t bans;
    uint64_t false_bans; /* Of flows that the oracle finds innocent. */
    uint64_t packets;
    uint64_t duration;
};

struct trial_result trial_run(const struct trial *, uint64_t seed);

#endif /* trial.h */
