/* SPDX-License-Identifier: Apache-2.0 */

#include "trial.h"

#include <stdlib.h>

#include "fatal.h"
#include "loft-detector.h"
#include "traffic.h"

struct run {
    struct feed feed;
    const struct trial *trial;
    struct traffic *traffic;
    struct loft_detector *detector;
    struct loft_worker *worker;
    struct rival *rival; /* May be NULL. */

    bool *caught; /* For each overuser. */
    uint64_t n_caught;
    struct trial_result result;
};

static void
deliver(struct feed *feed)
{
    struct run *run = LOFT_CONTAINER_OF(feed, struct run, feed);
    uint32_t banned = loft_worker_count(run->worker, &feed->batch);

    if (run->rival) {
        rival_count(run->rival, &feed->batch, banned);
    }
}

/* Puts each new ban before the oracle. */
static void
judge_bans(struct run *run)
{
    struct loft_blacklist *blacklist = loft_detector_blacklist(run->detector);
    struct trial_result *result = &run->result;
    uint32_t change;

    while (loft_blacklist_next_change(blacklist, &change)) {
        struct loft_ban *ban = loft_blacklist_get(blacklist, change);
        if (!ban || ban->enforced) {
            continue;
        }

        uint64_t id = flow_id_from_key(&ban->key);
        struct oracle_flow oracle = traffic_oracle(run->traffic, id);
        uint64_t violation = oracle_flow_first_violation(&oracle);

        loft_blacklist_set_enforced(blacklist, ban, true);
        result->bans++;
        if (violation > ban->since) {
            result->false_bans++;
        } else if (id < run->trial->scenario.n_overusers && !run->caught[id]) {
            run->caught[id] = true;
            run->n_caught++;
            result->delay = LOFT_MAX(result->delay, ban->since - violation);
        }
    }
}

/* Returns true if an overuser is still free 'timeout' after its first
 * violation, so that its ban would come too late. */
static bool
timed_out(const struct run *run, uint64_t now)
{
    for (uint64_t id = 0; id < run->trial->scenario.n_overusers; id++) {
        struct oracle_flow oracle = traffic_oracle(run->traffic, id);
        uint64_t violation = oracle_flow_first_violation(&oracle);

        if (!run->caught[id] && violation <= now
            && now - violation >= run->trial->timeout) {
            return true;
        }
    }
    return false;
}

/* Runs a minor cycle.  Returns false if it was the trial's last. */
static bool
run_cycle(struct run *run)
{
    const struct trial *trial = run->trial;
    uint64_t end = loft_detector_next_run(run->detector);
    uint64_t now;

    do {
        now = traffic_tick(run->traffic, &run->feed);
    } while (now < end);
    loft_detector_run(run->detector, now);
    judge_bans(run);

    run->result.duration = now;
    if (trial->progress) {
        trial->progress(now, trial->aux);
    }

    if (!trial->scenario.n_overusers) {
        return now < trial->timeout;
    } else if (run->result.delay > trial->timeout || timed_out(run, now)) {
        run->result.delay = TRIAL_TIMED_OUT;
        return false;
    }
    return run->n_caught < trial->scenario.n_overusers;
}

/* Runs 'trial' until its last overuser is banned or it times out.  Its
 * configuration must have been through loft_config_finish(), and have the
 * scenario's allowance. */
struct trial_result
trial_run(const struct trial *trial, uint64_t seed)
{
    struct loft_config config = trial->config;
    struct loft_random random = {seed};
    uint64_t detector_seed = loft_random_next(&random);
    uint64_t traffic_seed = loft_random_next(&random);
    struct run run = {.trial = trial};
    struct loft_error error;

    if (trial->rival.class) {
        run.rival =
            rival_create(&trial->rival, &config, loft_random_next(&random));
        config.estimator = rival_estimator_class(run.rival);
    }

    /* Simulated packets wait in no queue. */
    config.max_delay = 0;
    run.detector = loft_detector_create(&config, detector_seed, 0, &error);
    if (!run.detector) {
        fatal("%s", error.text);
    }
    run.worker = loft_detector_add_worker(run.detector);
    if (!run.worker) {
        fatal("out of memory");
    }
    run.traffic = traffic_create(&trial->scenario,
                                 &loft_detector_hasher(run.detector)->secret,
                                 traffic_seed);
    run.caught = xcalloc(trial->scenario.n_overusers, sizeof *run.caught);
    feed_init(&run.feed, deliver);

    while (run_cycle(&run)) {
    }

    struct loft_stats stats;
    loft_detector_get_stats(run.detector, &stats);
    run.result.packets = stats.totals.traffic.packets;

    free(run.caught);
    traffic_destroy(run.traffic);
    loft_detector_destroy(run.detector);
    rival_destroy(run.rival);
    return run.result;
}
