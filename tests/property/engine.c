/* SPDX-License-Identifier: Apache-2.0 */

/* The detectors of a world, and their runners. */

#include "property.h"
#include "reach.h"
#include "world.h"

/* Starts 'engine' with new settings.  Some of its workers may come later. */
void
engine_start(struct world *w, struct engine *engine)
{
    struct loft_error error;

    *engine = (struct engine){0};
    settings_init(&engine->settings, &w->scale, &w->random);
    engine->detector = loft_detector_create(&engine->settings.config,
                                            w->secret, world_clock(w), &error);
    assert_non_null(engine->detector);
    for (size_t i = 0; i < N_POLLERS; i++) {
        if (!one_in(&w->random, 8)) {
            engine_add_worker(engine, i);
        }
    }
}

/* Gives 'poller' a worker in 'engine', unless it has one. */
void
engine_add_worker(struct engine *engine, size_t poller)
{
    if (!engine->workers[poller]) {
        REACH(engine->state == RUNNER_ESTIMATED,
              "have a worker added between estimate and watch");
        engine->workers[poller] = loft_detector_add_worker(engine->detector);
        assert_non_null(engine->workers[poller]);
    }
}

static bool
is_same_ban(const struct loft_ban *a, const struct loft_ban *b)
{
    return a->in_use == b->in_use && loft_key_equal(&a->key, &b->key)
           && a->since == b->since && a->proof.bytes == b->proof.bytes;
}

static void
watch(struct world *w, struct engine *engine)
{
    const struct loft_watchlist *watchlist =
        loft_detector_watchlist(engine->detector);
    struct loft_blacklist *list = loft_detector_blacklist(engine->detector);
    struct loft_ban before[MAX_BANS];
    uint32_t n_bans = list->n;

    memcpy(before, list->bans, list->config->max_bans * sizeof *before);
    loft_detector_watch(engine->detector);
    REACH(list->n < n_bans, "have a ban expire");
    REACH(watchlist->slots[0].generation > 2, "have a slot used three times");

    /* Nobody follows the blacklist of an old detector. */
    LOFT_BLACKLIST_FOR_EACH (ban, list) {
        if (engine == w->engine && w->observer->convicted
            && !is_same_ban(ban, &before[ban - list->bans])) {
            w->observer->convicted(w, traffic_find(w, &ban->key), ban);
        }
    }
}

/* Has the runner of 'engine' act on the cycle that it has closed, if any. */
void
engine_end_cycle(struct world *w, struct engine *engine)
{
    if (engine->state == RUNNER_ESTIMATED) {
        watch(w, engine);
        engine->state = RUNNER_ASLEEP;
    }
}

/* Takes the runner of 'engine' through a cycle, if one is due, as far as it
 * gets without stalling. */
void
engine_run(struct world *w, struct engine *engine)
{
    if (engine->state == RUNNER_ASLEEP && engine == w->engine
        && world_clock(w) >= loft_detector_next_run(engine->detector)
        && world_may_run(w, &engine->resume)) {
        engine->clock = world_clock(w);
        engine->state = RUNNER_AWAKE;
    }
    if (engine->state == RUNNER_AWAKE && world_may_run(w, &engine->resume)) {
        loft_detector_estimate(engine->detector, engine->clock);
        engine->state = RUNNER_ESTIMATED;
    }
    if (engine->state == RUNNER_ESTIMATED
        && world_may_run(w, &engine->resume)) {
        engine_end_cycle(w, engine);
    }
}

/* Frees 'engine', which no thread is using, and keeps its totals. */
void
engine_free(struct world *w, struct engine *engine)
{
    struct loft_stats stats;

    loft_detector_get_stats(engine->detector, &stats);
    REACH(stats.totals.lost_bytes, "have a counter go all the way around");

    loft_detector_finish(engine->detector);
    loft_detector_get_stats(engine->detector, &stats);
    loft_totals_add(&w->totals, &stats.totals);
    loft_detector_destroy(engine->detector);
    settings_destroy(&engine->settings);
    engine->detector = NULL;
}
