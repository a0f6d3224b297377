/* SPDX-License-Identifier: Apache-2.0 */

#include "loft-detector.h"

#include "loft-estimator.h"

/* After this long without a packet, cycles last IDLE_CYCLE. */
#define IDLE_AFTER (5 * LOFT_SEC)
#define IDLE_CYCLE (100 * LOFT_MSEC)

/* How many samples the estimator gets at a time. */
#define SAMPLE_BATCH 256

struct loft_detector {
    struct loft_lookup lookup;

    struct loft_config config;
    struct loft_hasher hasher;
    struct loft_heap heap;
    uint64_t created;
    uint64_t cycle_time;

    /* Workers are only ever added.  'n_workers' publishes them. */
    struct loft_worker *workers[LOFT_MAX_WORKERS];
    const struct loft_monitor *monitors[LOFT_MAX_WORKERS];
    _Atomic size_t n_workers;

    /* The runner's own. */
    struct loft_source *sources[LOFT_MAX_SOURCES];
    size_t n_sources;
    struct loft_random random;
    struct loft_cycle_plan plan; /* Of the open cycle. */
    struct loft_cycle closed;
    uint64_t *counters;
    uint64_t next_run;
    uint64_t last_busy;
    uint64_t skipped_cycles;
    struct loft_estimator *estimator;
    struct loft_ranking ranking;
    bool ranking_is_new;

    /* Under the caller's lock. */
    struct loft_cycle_plan shown_plan; /* For new workers. */
    struct loft_random worker_random;
    struct loft_watchlist watchlist;
    struct loft_blacklist blacklist;
    struct loft_totals totals;
    uint32_t active_flows;
};

/* Returns the most bytes that a detector for 'config' with 'n_workers' holds
 * at any moment, together with the prefixes of its policy. */
size_t
loft_memory_limit(const struct loft_config *config, size_t n_workers)
{
    return loft_heap_size(1, sizeof(struct loft_detector))
           + loft_heap_size(config->n_counters, sizeof(uint64_t))
           + config->estimator->memory_limit(config)
           + loft_heap_size(config->n_monitors,
                            2 * sizeof(struct loft_suspect))
           + loft_lookup_memory(config->n_monitors + config->max_bans)
           + loft_watchlist_memory(config) + loft_blacklist_memory(config)
           + n_workers * loft_worker_memory(config)
           + (config->policy ? config->policy->table.heap.bytes : 0);
}

/* Returns a detector for 'config', which has been through
 * loft_config_finish(), or NULL with 'error' set.  All of its secrets come
 * from 'seed'. */
struct loft_detector *
loft_detector_create(const struct loft_config *config, uint64_t seed,
                     uint64_t now, struct loft_error *error)
{
    struct loft_heap heap = {0};
    struct loft_detector *d = loft_heap_alloc(&heap, 1, sizeof *d);

    if (!d) {
        loft_error_set(error, "out of memory");
        return NULL;
    }

    d->heap.bytes = heap.bytes;
    d->config = *config;
    d->created = now;
    d->cycle_time = LOFT_SEC / config->minor_cycles;
    d->random.state = seed;
    d->worker_random.state = loft_random_next(&d->random);
    loft_hasher_init(&d->hasher, &config->spec, &d->random);
    d->plan = d->shown_plan =
        (struct loft_cycle_plan){1, now, loft_seed_random(&d->random), 1};
    d->next_run = now + d->cycle_time;
    d->last_busy = now;

    d->counters =
        loft_heap_alloc(&d->heap, config->n_counters, sizeof *d->counters);
    d->estimator = config->estimator->create(&d->config, &d->heap,
                                             loft_random_next(&d->random));
    if (!d->counters || !d->estimator
        || !loft_ranking_init(&d->ranking, &d->heap, 2 * config->n_monitors)
        || !loft_lookup_init(&d->lookup, &d->heap,
                             config->n_monitors + config->max_bans)
        || !loft_watchlist_init(&d->watchlist, &d->config, &d->lookup,
                                &d->heap)
        || !loft_blacklist_init(&d->blacklist, &d->config, &d->hasher,
                                &d->lookup, &d->heap)) {
        loft_error_set(error, "out of memory");
        loft_detector_destroy(d);
        return NULL;
    }
    return d;
}

/* Frees 'd' and its workers, which no thread may be using. */
void
loft_detector_destroy(struct loft_detector *d)
{
    if (d) {
        for (size_t i = 0; i < d->n_workers; i++) {
            loft_worker_destroy(d->workers[i]);
        }
        if (d->estimator) {
            d->estimator->class->destroy(d->estimator);
        }
        loft_blacklist_destroy(&d->blacklist, &d->heap);
        loft_watchlist_destroy(&d->watchlist, &d->heap);
        loft_lookup_destroy(&d->lookup, &d->heap);
        loft_ranking_destroy(&d->ranking, &d->heap);
        loft_heap_free(&d->heap, d->counters);
        loft_heap_free(&d->heap, d);
    }
}

/* Copies to 'd' as many as fit of the bans in 'old', unless the key has
 * changed.  The caller should lift those for which loft_ban_holds() fails. */
void
loft_detector_inherit(struct loft_detector *d, const struct loft_detector *old,
                      uint64_t now)
{
    if (!loft_key_spec_equal(&d->config.spec, &old->config.spec)) {
        return;
    }

    LOFT_BLACKLIST_FOR_EACH (ban, &old->blacklist) {
        struct loft_ban model = *ban;

        if (!loft_ban_is_manual(ban)) {
            model.expires = LOFT_MIN(ban->expires, now + d->config.ban_time);
        }

        struct loft_ban *copy = loft_blacklist_add(&d->blacklist, &model, now);
        if (copy) {
            loft_blacklist_set_enforced(&d->blacklist, copy, ban->enforced);
        }
    }
}

const struct loft_config *
loft_detector_config(const struct loft_detector *d)
{
    return &d->config;
}

const struct loft_hasher *
loft_detector_hasher(const struct loft_detector *d)
{
    return &d->hasher;
}

struct loft_blacklist *
loft_detector_blacklist(struct loft_detector *d)
{
    return &d->blacklist;
}

const struct loft_watchlist *
loft_detector_watchlist(const struct loft_detector *d)
{
    return &d->watchlist;
}

/* Returns a new worker, which lasts as long as 'd'.  Returns NULL if there is
 * no memory or there are LOFT_MAX_WORKERS already. */
struct loft_worker *
loft_detector_add_worker(struct loft_detector *d)
{
    size_t n = loft_load(&d->n_workers);
    struct loft_worker *worker =
        n < LOFT_MAX_WORKERS
            ? loft_worker_create(&d->config, &d->hasher, &d->lookup, &d->heap,
                                 loft_random_next(&d->worker_random))
            : NULL;

    if (worker) {
        struct loft_source *source = loft_worker_source(worker);

        loft_worker_set_since(worker, d->created);
        source->class->start_cycle(source, &d->shown_plan);
        d->workers[n] = worker;
        d->monitors[n] = loft_worker_monitors(worker);
        loft_store_release(&d->n_workers, n + 1);
    }
    return worker;
}

static bool
is_banned(const void *d_, uint64_t fingerprint)
{
    const struct loft_detector *d = d_;
    uint32_t id = loft_lookup_find(&d->lookup, fingerprint);

    return id != LOFT_LOOKUP_NONE && id >= d->config.n_monitors;
}

/* Starts 'source' and merges it with the workers from now on.  Returns false
 * if there are LOFT_MAX_SOURCES already. */
bool
loft_detector_add_source(struct loft_detector *d, struct loft_source *source)
{
    if (d->n_sources == LOFT_MAX_SOURCES) {
        return false;
    }
    /* Unlike a worker, it goes on counting banned flows, which would crowd
     * every new suspect out of the ranking. */
    d->ranking.is_excluded = is_banned;
    d->ranking.aux = d;

    d->sources[d->n_sources++] = source;
    source->class->start_cycle(source, &d->plan);
    return true;
}

void
loft_detector_remove_source(struct loft_detector *d,
                            struct loft_source *source)
{
    for (size_t i = 0; i < d->n_sources; i++) {
        if (d->sources[i] == source) {
            d->sources[i] = d->sources[--d->n_sources];
            break;
        }
    }
}

/* Returns when the open cycle should end. */
uint64_t
loft_detector_next_run(const struct loft_detector *d)
{
    return d->next_run;
}

/* Returns the sample gap that would have met the sample rate in the cycle that
 * closed last. */
static uint32_t
choose_sample_gap(const struct loft_detector *d)
{
    const struct loft_cycle *cycle = &d->closed;
    double wanted = 1e-9 * d->config.sample_rate * (double) cycle->duration;

    if ((double) cycle->totals.packets <= wanted) {
        return 1;
    }

    double gap = (double) cycle->totals.bytes / wanted;
    return (uint32_t) LOFT_MIN(LOFT_MAX(gap, 1), LOFT_MAX_SAMPLE_GAP);
}

static void
schedule(struct loft_detector *d, uint64_t now)
{
    if (d->closed.totals.packets) {
        d->last_busy = now;
    }

    uint64_t missed = loft_sat_sub(now, d->next_run) / d->cycle_time;
    if (now - d->last_busy >= IDLE_AFTER) {
        d->next_run = now + LOFT_MAX(d->cycle_time, IDLE_CYCLE);
    } else if (now < d->next_run || now - d->next_run > d->cycle_time / 2) {
        d->next_run = now + d->cycle_time;
    } else {
        d->next_run += d->cycle_time;
    }
    d->skipped_cycles += d->closed.totals.packets ? missed : 0;
}

static void
read_source(struct loft_detector *d, struct loft_source *source)
{
    struct loft_sample samples[SAMPLE_BATCH];
    size_t n;

    while ((n = source->class->read_samples(source, samples, SAMPLE_BATCH))) {
        d->estimator->class->add_samples(d->estimator, samples, n);
        d->closed.samples += n;
    }
    source->class->read_counters(source, d->counters, &d->closed.totals);
}

/* Ends the open minor cycle at 'now' and passes it to the estimator.  Call
 * loft_detector_watch() next. */
void
loft_detector_estimate(struct loft_detector *d, uint64_t now)
{
    struct loft_source *sources[LOFT_MAX_WORKERS + LOFT_MAX_SOURCES];
    size_t n = loft_load_acquire(&d->n_workers);

    for (size_t i = 0; i < n; i++) {
        sources[i] = loft_worker_source(d->workers[i]);
    }
    for (size_t i = 0; i < d->n_sources; i++) {
        sources[n++] = d->sources[i];
    }

    now = LOFT_MAX(now, d->plan.start);
    const struct loft_cycle_plan plan = {
        .number = d->plan.number + 1,
        .start = now,
        .seed = loft_seed_random(&d->random),
        .sample_gap = choose_sample_gap(d),
    };
    for (size_t i = 0; i < n; i++) {
        sources[i]->class->start_cycle(sources[i], &plan);
    }

    if (d->closed.totals.bytes) {
        memset(d->counters, 0, d->config.n_counters * sizeof *d->counters);
    }
    d->closed = (struct loft_cycle){
        .plan = d->plan,
        .duration = LOFT_MAX(now - d->plan.start, 1),
        .counters = d->counters,
    };
    d->plan = plan;
    for (size_t i = 0; i < n; i++) {
        read_source(d, sources[i]);
    }

    d->ranking_is_new =
        d->estimator->class->end_cycle(d->estimator, &d->closed, &d->ranking);
    schedule(d, now);
}

/* Bans the flow in 'watch', which has overused, and frees its slot. */
static void
convict(struct loft_detector *d, struct loft_watch *watch, uint64_t now)
{
    const struct loft_ban model = {
        .key = watch->key,
        .since = now,
        .expires = now + d->config.ban_time,
        .proof = watch->bucket,
        .allowance = *watch->allowance,
        .port = watch->port,
    };

    loft_watchlist_release(&d->watchlist, watch);
    d->estimator->class->forget(d->estimator, watch->fingerprint);
    if (loft_key_is_opaque(&model.key)) {
        d->totals.opaque_bans++;
    } else if (loft_blacklist_add(&d->blacklist, &model, now)) {
        d->totals.bans++;
    } else {
        d->totals.refused_bans++;
    }
}

/* Acts on the cycle that loft_detector_estimate() closed: bans the watched
 * flows that overused, watches new suspects and ends old bans. */
void
loft_detector_watch(struct loft_detector *d)
{
    const struct loft_cycle *cycle = &d->closed;
    uint64_t now = d->plan.start;

    loft_blacklist_run(&d->blacklist, now);
    loft_watchlist_collect(&d->watchlist, d->monitors,
                           loft_load(&d->n_workers), cycle->plan.number,
                           cycle->plan.start, now);
    for (size_t i = 0; i < d->config.n_monitors; i++) {
        struct loft_watch *watch = &d->watchlist.slots[i];
        struct loft_observation seen;

        if (watch->in_use && watch->overused) {
            convict(d, watch, now);
        } else if (watch->in_use
                   && loft_watchlist_is_deaf(&d->watchlist, watch, now)) {
            loft_watchlist_release(&d->watchlist, watch);
        } else if (watch->in_use && d->estimator->class->observe
                   && loft_watchlist_observe(&d->watchlist, watch, now,
                                             &seen)) {
            d->estimator->class->observe(d->estimator, &seen);
        }
    }
    loft_watchlist_refill(&d->watchlist, &d->ranking, d->ranking_is_new, now);

    d->shown_plan = d->plan;
    d->active_flows = d->estimator->n_flows;
    d->totals.cycles++;
    d->totals.skipped_cycles = d->skipped_cycles;
    d->totals.estimated_bytes +=
        cycle->totals.bytes - cycle->totals.lost_bytes;
    d->totals.lost_bytes += cycle->totals.lost_bytes;
    d->totals.samples += cycle->samples;
    d->totals.lost_samples += cycle->totals.lost_samples;
    d->totals.shed_flows = d->estimator->shed_flows;
}

/* Ends the open minor cycle if it is due at 'now'. */
void
loft_detector_run(struct loft_detector *d, uint64_t now)
{
    if (now >= d->next_run) {
        loft_detector_estimate(d, now);
        loft_detector_watch(d);
    }
}

/* Completes the totals of 'd', whose runner and workers have stopped for good:
 * what they counted after the last cycle is lost.  Call this at most once. */
void
loft_detector_finish(struct loft_detector *d)
{
    for (size_t i = 0; i < d->n_workers; i++) {
        d->totals.lost_bytes += loft_worker_unread_bytes(d->workers[i]);
    }
}

/* Bans 'key' for 'duration', whatever it sends.  Returns the ban, or NULL if
 * the blacklist is full. */
struct loft_ban *
loft_detector_ban(struct loft_detector *d, const struct loft_key *key,
                  uint64_t now, uint64_t duration)
{
    const struct loft_ban model = {
        .key = *key,
        .since = now,
        .expires = now + duration,
        .allowance = d->config.allowance,
    };
    uint32_t id =
        loft_lookup_find(&d->lookup, loft_hash_key(&d->hasher.secret, key));

    if (id < d->config.n_monitors) {
        loft_watchlist_release(&d->watchlist, &d->watchlist.slots[id]);
    }
    return loft_blacklist_add(&d->blacklist, &model, now);
}

void
loft_detector_get_stats(const struct loft_detector *d,
                        struct loft_stats *stats)
{
    *stats = (struct loft_stats){
        .totals = d->totals,
        .active_flows = d->active_flows,
        .watched_flows = d->watchlist.n,
        .banned_flows = d->blacklist.n,
        .enforced_flows = d->blacklist.n_enforced,
        .memory = d->heap.bytes,
    };
    for (size_t i = 0; i < d->n_workers; i++) {
        loft_worker_add_traffic(d->workers[i], &stats->totals.traffic);
    }
}

void
loft_totals_add(struct loft_totals *sum, const struct loft_totals *more)
{
    sum->traffic.packets += more->traffic.packets;
    sum->traffic.bytes += more->traffic.bytes;
    sum->traffic.banned_packets += more->traffic.banned_packets;
    sum->traffic.banned_bytes += more->traffic.banned_bytes;
    sum->traffic.exempt_packets += more->traffic.exempt_packets;
    sum->traffic.exempt_bytes += more->traffic.exempt_bytes;
    sum->cycles += more->cycles;
    sum->skipped_cycles += more->skipped_cycles;
    sum->estimated_bytes += more->estimated_bytes;
    sum->lost_bytes += more->lost_bytes;
    sum->samples += more->samples;
    sum->lost_samples += more->lost_samples;
    sum->shed_flows += more->shed_flows;
    sum->bans += more->bans;
    sum->refused_bans += more->refused_bans;
    sum->opaque_bans += more->opaque_bans;
}
