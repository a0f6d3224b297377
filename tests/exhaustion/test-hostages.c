/* SPDX-License-Identifier: Apache-2.0 */

/* Senders that keep to their allowance, and use it to try to hold every watch
 * slot so that a steady overuser goes free. */

#include <stdio.h>

#include "exhaustion/rig.h"

#define MAX_HOSTAGES 8192
#define WARM_UP (3 * RIG_HZ)

/* A hostage sends at 'percent' of its rate until its bucket is full to the
 * last byte, and keeps it there for 'ride' ticks.  Then it waits for the
 * bucket to drain or, if it is 'fresh', goes on at once as another flow. */
struct strategy {
    const char *name;
    uint32_t per_monitor; /* How many hostages there are. */
    uint32_t percent;
    uint32_t ride;
    bool fresh;
};

struct hostage {
    uint64_t id;
    uint32_t room;    /* Packets that its bucket can take. */
    uint32_t percent; /* Of a packet, that it has yet to send. */
    uint32_t ridden;
    uint32_t pause; /* Ticks until it starts. */
};

struct siege {
    struct rig rig;
    const struct strategy *strategy;
    struct hostage hostages[MAX_HOSTAGES];
    uint32_t n;
    uint32_t most_waiting;
};

static void
run_hostage(struct siege *siege, struct hostage *h)
{
    const struct strategy *s = siege->strategy;

    h->room += h->room < RIG_BURST;
    if (h->pause) {
        h->pause--;
        return;
    }

    h->percent += s->percent;
    uint32_t n = LOFT_MIN(h->percent / 100, h->room);
    rig_send(&siege->rig, h->id, n);
    h->percent %= 100;
    h->room -= n;
    if (!h->room && h->ridden++ == s->ride) {
        *h = s->fresh ? (struct hostage){.id = h->id + flow_id(0, 1),
                                         .room = RIG_BURST}
                      : (struct hostage){.id = h->id, .pause = RIG_BURST};
    }
}

static void
run_hostages(struct rig *rig)
{
    struct siege *siege = LOFT_CONTAINER_OF(rig, struct siege, rig);
    uint32_t waiting = loft_detector_watchlist(rig->detector)->n_waiting;

    siege->most_waiting = LOFT_MAX(siege->most_waiting, waiting);
    for (uint32_t i = 0; i < siege->n; i++) {
        run_hostage(siege, &siege->hostages[i]);
    }
}

/* Spreads the hostages' starts over one round of 's', and runs until all have
 * started and hold the slots. */
static void
lay_siege(struct siege *siege, const struct strategy *s)
{
    struct rig *rig = &siege->rig;
    uint32_t round = RIG_BURST * 100 / (s->percent - 100) + s->ride
                     + (s->fresh ? 0 : RIG_BURST);

    siege->strategy = s;
    siege->n = s->per_monitor * rig->config.n_monitors;
    siege->most_waiting = 0;
    assert_in_range(siege->n, 1, MAX_HOSTAGES);
    for (uint32_t i = 0; i < siege->n; i++) {
        siege->hostages[i] = (struct hostage){
            .id = RIG_INNOCENT + i,
            .room = RIG_BURST,
            .pause = loft_random_range(&rig->random, round),
        };
    }

    uint32_t start = round + loft_random_range(&rig->random, WARM_UP);
    while (rig->tick < start) {
        run_hostages(rig);
        rig_tick(rig);
    }
    assert_int_equal(rig_stats(rig).watched_flows, rig->config.n_monitors);
}

/* A detector, an overuser, and the seconds in which it has to be banned. */
struct trial {
    const char *estimator;
    uint32_t sample_rate; /* For each monitor. */
    uint32_t percent;
    uint32_t seconds;
};

/* Returns the worst delay of 't' against 's' for a few seeds. */
static double
run_trial(const struct strategy *s, const struct trial *t, uint32_t monitors,
          uint32_t *most_waiting)
{
    static struct siege siege;
    double worst = 0;

    for (uint64_t seed = rig_is_long() ? 3 : 1; seed; seed--) {
        rig_start(&siege.rig, seed,
                  "estimator=%s monitors=%u sample-rate=%u counters=256",
                  t->estimator, monitors,
                  LOFT_MAX(t->sample_rate * monitors, 1000));
        lay_siege(&siege, s);

        double delay =
            rig_catch(&siege.rig, t->percent, t->seconds, run_hostages);
        worst = LOFT_MAX(worst, delay);
        *most_waiting = LOFT_MAX(*most_waiting, siege.most_waiting);
        rig_stop(&siege.rig);
    }
    return worst;
}

/* Runs every trial against 's'.  Returns the most suspects that were reported
 * to wait for a slot. */
static uint32_t
check_strategy(const struct strategy *s)
{
    /* At the lower sample rate as few as 8 samples a second stand for a flow,
     * and the deadlines are what it takes to tell its overuse from chance. */
    static const struct trial trials[] = {
        {"residual", 30000, 150, 10}, {"residual", 30000, 110, 30},
        {"residual", 500, 150, 45},   {"residual", 500, 110, 1200},
        {"paper", 30000, 150, 45},
    };
    const uint32_t monitors[] = {1, rig_is_long() ? 64 : 8};
    uint32_t most_waiting = 0;
    bool in_time = true;

    for (size_t i = 0; i < LOFT_ARRAY_SIZE(trials); i++) {
        for (size_t j = 0; j < LOFT_ARRAY_SIZE(monitors); j++) {
            const struct trial *t = &trials[i];
            double delay = run_trial(s, t, monitors[j], &most_waiting);

            if (rig_is_long() || delay > t->seconds) {
                printf("%s: %u hostages, %u monitors, %s, %u samples a second "
                       "for each: %u%% banned after %.2f s\n",
                       s->name, s->per_monitor * monitors[j], monitors[j],
                       t->estimator, t->sample_rate, t->percent, delay);
            }
            in_time = in_time && delay <= t->seconds;
        }
    }
    assert_true(in_time);
    return most_waiting;
}

TEST(test_riding_a_full_bucket)
{
    check_strategy(&(struct strategy){"riding", 16, 300, 4 * RIG_HZ, false});
}

TEST(test_filling_slowly)
{
    check_strategy(&(struct strategy){"creeping", 16, 120, 0, false});
}

TEST(test_filling_faster_than_the_overuser)
{
    check_strategy(&(struct strategy){"filling", 16, 200, 0, false});
}

TEST(test_taking_turns)
{
    assert_true(
        check_strategy(&(struct strategy){"turns", 64, 800, 0, false}));
}

TEST(test_fresh_identities)
{
    assert_true(check_strategy(&(struct strategy){"fresh", 16, 400, 0, true}));
}

int
main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_riding_a_full_bucket),
        cmocka_unit_test(test_filling_slowly),
        cmocka_unit_test(test_filling_faster_than_the_overuser),
        cmocka_unit_test(test_taking_turns),
        cmocka_unit_test(test_fresh_identities),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
