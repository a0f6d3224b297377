/* SPDX-License-Identifier: Apache-2.0 */

/* A whole detector, on a machine that misbehaves, bans no conforming flow.
 *
 * Each case has a few flows that send at the very limit of their allowance
 * into a few queues.  The workers that poll those and the thread that runs the
 * detector take turns at random, and any of them may stall for seconds.
 * LOFT_CASES sets how many cases there are. */

#include <stdlib.h>

#include "loft-arrival.h"
#include "loft-detector.h"
#include "loft-estimator.h"
#include "unit/unit.h"

#define N_FLOWS 4
#define N_QUEUES 3
#define N_STEPS 400
#define QUEUE_LEN 64

/* One byte takes one microsecond. */
#define RATE_BPS 8000000
#define BYTE_TIME 1000

struct packet {
    uint32_t flow, size;
    uint64_t time;
};

struct queue {
    struct packet packets[QUEUE_LEN];
    size_t n;
    struct loft_arrival arrival;
    struct loft_worker *worker;
    uint64_t resume; /* Until when its poller is stalled. */
};

struct world {
    struct loft_random random;
    struct loft_config config;
    struct loft_detector *detector;
    struct queue queues[N_QUEUES];
    uint64_t paid[N_FLOWS]; /* When the rate will have paid for all so far. */
    uint64_t now;
    uint64_t offered;
    bool cheat; /* Flow 0 pays for only half of its bytes. */
};

static uint32_t
pick(struct world *w, uint32_t n)
{
    return loft_random_range(&w->random, n);
}

static void
set_up(struct world *w, uint64_t seed, bool cheat)
{
    struct loft_error error;

    *w =
        (struct world){.random = {seed}, .now = 10 * LOFT_SEC, .cheat = cheat};
    loft_config_init(&w->config);
    w->config.allowance =
        (struct loft_allowance){RATE_BPS, 1500 << pick(w, 3)};
    w->config.estimator =
        pick(w, 2) ? &loft_estimator_paper : w->config.estimator;
    w->config.n_counters = w->config.max_flows = w->config.max_bans = 16;
    w->config.n_monitors = N_FLOWS;
    w->config.minor_cycles = w->config.major_cycles = 250;
    w->config.sample_rate = 50000;
    w->config.max_delay = 20 * LOFT_MSEC;
    w->detector = loft_detector_create(&w->config, seed, w->now, &error);
    for (size_t i = 0; i < N_QUEUES; i++) {
        w->queues[i].worker = loft_detector_add_worker(w->detector);
        loft_arrival_empty(&w->queues[i].arrival, w->now);
    }
}

/* Sends all that 'flow' may have sent since 'from', each packet at the first
 * nanosecond that its allowance permits.  A full queue drops. */
static void
send_flow(struct world *w, uint32_t flow, uint64_t from)
{
    uint64_t credit = w->config.allowance.burst * BYTE_TIME;

    for (int i = 0; i < 2 * QUEUE_LEN; i++) {
        uint32_t size = pick(w, 2) ? 1500 : 500 + pick(w, 1000);
        uint64_t cost = size * BYTE_TIME >> (w->cheat && !flow);
        uint64_t time =
            LOFT_MAX(loft_sat_sub(w->paid[flow] + cost, credit), from);
        struct queue *q = &w->queues[flow % 2 ? 0 : pick(w, N_QUEUES)];

        if (time > w->now) {
            break;
        }
        w->paid[flow] = LOFT_MAX(w->paid[flow], time) + cost;
        if (q->n < QUEUE_LEN) {
            q->packets[q->n++] = (struct packet){flow, size, time};
        }
    }
}

static void
get_key(const struct loft_batch *batch, size_t i, struct loft_key *key)
{
    *key = (struct loft_key){.tp_src = ((struct packet *) batch->aux)[i].flow};
}

static void
poll_queue(struct world *w, struct queue *q)
{
    const struct loft_secret *secret =
        &loft_detector_hasher(w->detector)->secret;
    struct loft_batch batch = {.get_key = get_key, .aux = q->packets};

    if (!q->n) {
        loft_arrival_empty(&q->arrival, w->now);
        return;
    }

    batch.n = LOFT_MIN(q->n, LOFT_BATCH_SIZE);
    batch.earliest =
        loft_arrival_batch(&q->arrival, w->now, w->config.max_delay);
    batch.latest = w->now;
    for (size_t i = 0; i < batch.n; i++) {
        struct loft_key key;

        get_key(&batch, i, &key);
        batch.lo[i] = loft_hash_key(secret, &key);
        batch.hi[i] = loft_hash_key(secret, &key) >> 32;
        batch.sizes[i] = q->packets[i].size;
        w->offered += batch.sizes[i];
    }
    loft_worker_count(q->worker, &batch);
    q->n -= batch.n;
    memmove(q->packets, &q->packets[batch.n], q->n * sizeof *q->packets);
}

static void
step(struct world *w, bool stalls)
{
    uint64_t from = w->now;

    w->now += stalls && !pick(w, 200) ? pick(w, 3000) * LOFT_MSEC
                                      : pick(w, 2 * LOFT_MSEC);
    for (uint32_t flow = 0; flow < N_FLOWS; flow++) {
        send_flow(w, flow, from);
    }
    for (int turn = 0; turn < 3 * N_QUEUES; turn++) {
        struct queue *q = &w->queues[turn % N_QUEUES];

        if (stalls && !pick(w, 300)) {
            q->resume = w->now + pick(w, 100) * LOFT_MSEC;
        }
        if (w->now >= q->resume) {
            poll_queue(w, q);
        }
        if (!pick(w, 16)) {
            loft_detector_run(w->detector, w->now);
        }
    }
}

/* Returns the set of flows that were banned. */
static uint32_t
run_case(uint64_t seed, bool cheat, uint64_t *n_watched)
{
    struct loft_stats stats;
    uint32_t banned = 0;
    struct world w;

    set_up(&w, seed, cheat);
    for (int i = 0; i < N_STEPS; i++) {
        step(&w, !cheat || i < N_STEPS / 4);
    }
    loft_detector_get_stats(w.detector, &stats);
    *n_watched += stats.watched_flows;

    for (int i = 0; i < 2; i++) {
        loft_detector_run(w.detector, w.now += 10 * LOFT_MSEC);
    }
    loft_detector_get_stats(w.detector, &stats);
    assert_int_equal(stats.totals.traffic.bytes, w.offered);
    assert_int_equal(stats.totals.estimated_bytes
                         + stats.totals.traffic.banned_bytes,
                     w.offered);

    LOFT_BLACKLIST_FOR_EACH (ban, loft_detector_blacklist(w.detector)) {
        banned |= 1U << ban->key.tp_src;
    }
    loft_detector_destroy(w.detector);
    return banned;
}

TEST(test_conforming_flows_are_never_banned)
{
    const char *cases = getenv("LOFT_CASES");
    uint64_t n = cases ? strtoull(cases, NULL, 10) : 3000;
    uint64_t n_watched = 0;

    for (uint64_t seed = 0; seed < n; seed++) {
        if (run_case(seed, false, &n_watched)) {
            fail_msg("seed %llu", (unsigned long long) seed);
        }
    }
    assert_true(n_watched > n * N_FLOWS / 2);
}

/* The cheat is spread over the workers, so that none sees it overuse. */
TEST(test_a_cheat_among_them_is)
{
    uint64_t n_watched = 0;

    for (uint64_t seed = 0; seed < 200; seed++) {
        assert_int_equal(run_case(seed, true, &n_watched), 1);
    }
}

int
main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_conforming_flows_are_never_banned),
        cmocka_unit_test(test_a_cheat_among_them_is),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
