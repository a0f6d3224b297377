/* SPDX-License-Identifier: Apache-2.0 */

#include "loft-watchlist.h"

#include <stdlib.h>

/* A trial lasts for at least this many bytes at the allowed rate, so that a
 * slow flow gets to send a few packets. */
#define MIN_TRIAL_BYTES 6000

/* A bucket is filling if it gains 1 / FILL_DIVISOR of the allowed rate. */
#define FILL_DIVISOR 200

/* A flow that is no longer a top suspect is let go after this much silence. */
#define IDLE_TIME (4 * LOFT_SEC)

/* Initializes 'list'.  Returns false if there is no memory.  Either way it
 * must be destroyed, before anything that it was given. */
bool
loft_watchlist_init(struct loft_watchlist *list,
                    const struct loft_config *config,
                    struct loft_lookup *lookup, struct loft_heap *heap)
{
    uint64_t few_packets =
        MIN_TRIAL_BYTES * 8 * LOFT_SEC / config->allowance.rate_bps;

    *list = (struct loft_watchlist){
        .config = config,
        .lookup = lookup,
        .slots =
            loft_heap_alloc(heap, config->n_monitors, sizeof *list->slots),
        .order =
            loft_heap_alloc(heap, config->n_monitors, sizeof *list->order),
        .trial = LOFT_MAX(2 * LOFT_SEC / config->minor_cycles, few_packets),
    };
    return list->slots && list->order;
}

void
loft_watchlist_destroy(struct loft_watchlist *list, struct loft_heap *heap)
{
    loft_heap_free(heap, list->slots);
    loft_heap_free(heap, list->order);
}

/* Stops watching the flow in 'watch'. */
void
loft_watchlist_release(struct loft_watchlist *list, struct loft_watch *watch)
{
    loft_lookup_remove(list->lookup, watch - list->slots);
    watch->in_use = false;
    list->n--;
}

static void
assign(struct loft_watchlist *list, struct loft_watch *watch,
       const struct loft_suspect *suspect, uint64_t now)
{
    if (watch->in_use) {
        loft_watchlist_release(list, watch);
    }
    *watch = (struct loft_watch){
        .in_use = true,
        .fingerprint = suspect->fingerprint,
        .generation = watch->generation % UINT32_MAX + 1,
        .since = now,
        .score = suspect->score,
        .allowance = &list->config->allowance,
        .wanted = true,
        .last_seen = now,
    };
    loft_lookup_insert(list->lookup, watch - list->slots, watch->fingerprint,
                       watch->generation);
    list->n++;
}

/* Adds 'report' to 'sum', if it is of the same flow as 'watch'. */
static void
take_report(struct loft_watch *watch, const struct loft_monitor_report *report,
            struct loft_monitor_report *sum)
{
    if (report->proof) {
        watch->overused = true;
        watch->bucket = *report->proof;
    }
    if (report->proof || !watch->has_key) {
        watch->has_key = true;
        watch->key = *report->key;
        watch->allowance = report->allowance;
        watch->port = report->port;
    }
    if (loft_key_equal(report->key, &watch->key)
        && report->allowance == watch->allowance) {
        sum->packets += report->packets;
        sum->bytes += report->bytes;
        sum->timely_bytes += report->timely_bytes;
        sum->latest = LOFT_MAX(sum->latest, report->latest);
    }
}

/* Takes in what 'n_workers' arrays of 'monitors' saw in minor cycle number
 * 'cycle', which ran from 'start' to 'now'.  The caller should then ban and
 * release the flows that have overused. */
void
loft_watchlist_collect(struct loft_watchlist *list,
                       const struct loft_monitor *const *monitors,
                       size_t n_workers, uint64_t cycle, uint64_t start,
                       uint64_t now)
{
    uint64_t horizon = loft_sat_sub(start, list->config->max_delay);

    for (size_t slot = 0; slot < list->config->n_monitors; slot++) {
        struct loft_watch *watch = &list->slots[slot];
        struct loft_monitor_report report, sum = {0};

        if (!watch->in_use) {
            continue;
        }
        for (size_t i = 0; i < n_workers && !watch->overused; i++) {
            if (loft_monitor_read(&monitors[i][slot], watch->generation, cycle,
                                  &report)) {
                take_report(watch, &report, &sum);
            }
        }
        const struct loft_allowance *allowance = watch->allowance;
        if (!watch->overused && sum.timely_bytes) {
            watch->overused =
                loft_bucket_add(&watch->bucket, allowance, sum.timely_bytes,
                                horizon, sum.latest);
        }

        if (sum.packets) {
            watch->packets += sum.packets;
            watch->bytes += sum.bytes;
            watch->last_seen = now;
            loft_bucket_add(&watch->trend, allowance, sum.bytes, start, now);
        }

        /* Even a flow at its allowance is up to one packet ahead of it. */
        uint64_t level =
            loft_sat_sub(loft_bucket_level(&watch->trend, allowance, now),
                         watch->bytes / LOFT_MAX(watch->packets, 1));
        watch->fill_rate =
            loft_rate_of(level, loft_sat_sub(now, watch->since));
    }
}

static int
compare_fill_rates(const void *a_, const void *b_, void *slots_)
{
    const struct loft_watch *slots = slots_;
    uint32_t a = *(const uint32_t *) a_;
    uint32_t b = *(const uint32_t *) b_;

    return slots[a].fill_rate != slots[b].fill_rate
               ? (slots[a].fill_rate > slots[b].fill_rate ? 1 : -1)
               : (a > b) - (a < b);
}

/* Stores in 'list->order' the slots that a new suspect may have, the best to
 * take first.  Returns how many there are. */
static size_t
find_openings(struct loft_watchlist *list, uint64_t now)
{
    const struct loft_config *config = list->config;
    uint64_t min_fill_rate = config->allowance.rate_bps / FILL_DIVISOR;
    size_t n = 0;

    for (uint32_t i = 0; i < config->n_monitors; i++) {
        if (!list->slots[i].in_use) {
            list->order[n++] = i;
        }
    }

    size_t n_free = n;
    for (uint32_t i = 0; i < config->n_monitors; i++) {
        const struct loft_watch *watch = &list->slots[i];

        if (watch->in_use && !watch->wanted
            && now >= watch->since + list->trial) {
            list->order[n++] = i;
        }
    }
    qsort_r(&list->order[n_free], n - n_free, sizeof *list->order,
            compare_fill_rates, list->slots);

    for (uint32_t quota = config->n_monitors - config->n_monitors / 4;
         quota && n > n_free
         && list->slots[list->order[n - 1]].fill_rate > min_fill_rate;
         quota--) {
        n--;
    }
    return n;
}

/* Notes which watched flows are at the top of 'ranking'. */
static void
mark_wanted(struct loft_watchlist *list, const struct loft_ranking *ranking)
{
    uint32_t n_monitors = list->config->n_monitors;

    for (uint32_t i = 0; i < n_monitors; i++) {
        list->slots[i].wanted = false;
    }
    for (uint32_t i = 0; i < LOFT_MIN(ranking->n, n_monitors); i++) {
        const struct loft_suspect *suspect = &ranking->suspects[i];
        uint32_t id = loft_lookup_find(list->lookup, suspect->fingerprint);

        if (id < n_monitors) {
            list->slots[id].wanted = true;
            list->slots[id].score = suspect->score;
        }
    }
}

/* Hands the slots that can be had to the next suspects in 'ranking'.  'is_new'
 * tells whether the ranking has changed since the last call. */
void
loft_watchlist_refill(struct loft_watchlist *list,
                      const struct loft_ranking *ranking, bool is_new,
                      uint64_t now)
{
    if (is_new) {
        list->next_suspect = 0;
        mark_wanted(list, ranking);
    }

    for (uint32_t i = 0; i < list->config->n_monitors; i++) {
        struct loft_watch *watch = &list->slots[i];

        if (watch->in_use && !watch->wanted
            && now >= watch->last_seen + LOFT_MAX(IDLE_TIME, list->trial)) {
            loft_watchlist_release(list, watch);
        }
    }

    size_t n_openings = find_openings(list, now);
    for (size_t i = 0; i < n_openings && list->next_suspect < ranking->n;) {
        const struct loft_suspect *suspect =
            &ranking->suspects[list->next_suspect++];

        if (loft_lookup_find(list->lookup, suspect->fingerprint)
            == LOFT_LOOKUP_NONE) {
            assign(list, &list->slots[list->order[i++]], suspect, now);
        }
    }
}
