/* SPDX-License-Identifier: Apache-2.0 */

/* Every byte that workers are given is accounted for, on a machine that
 * misbehaves: it is exempt, banned, counted elsewhere, in the counters that an
 * estimator is shown, or reported as lost. */

#include "property.h"
#include "reach.h"
#include "world.h"

/* The real estimators, with one function replaced to add up their counters. */
static const struct loft_estimator_class *const real[] = {
    &loft_estimator_residual, &loft_estimator_paper};
static struct loft_estimator_class spies[2];
static uint64_t shown_bytes;

static bool
spy_end_cycle(struct loft_estimator *estimator, const struct loft_cycle *cycle,
              struct loft_ranking *ranking)
{
    for (size_t i = 0; i < N_COUNTERS; i++) {
        shown_bytes += cycle->counters[i];
    }
    return real[estimator->class - spies]->end_cycle(estimator, cycle,
                                                     ranking);
}

static struct loft_estimator *
spy_create(const struct loft_config *config, struct loft_heap *heap,
           uint64_t seed)
{
    struct loft_estimator *estimator =
        real[config->estimator - spies]->create(config, heap, seed);

    estimator->class = config->estimator;
    return estimator;
}

static void
check_equal(const struct world *w, const char *what, uint64_t actual,
            uint64_t expected)
{
    if (actual != expected) {
        fail_case(w->number, "%s is %" PRIu64 ", not %" PRIu64, what, actual,
                  expected);
    }
}

#define CHECK_TRAFFIC(W, MEMBER)                        \
    check_equal(W, #MEMBER, (W)->totals.traffic.MEMBER, \
                (W)->books.traffic.MEMBER)

static void
check_books(const struct world *w)
{
    const struct books *books = &w->books;
    uint64_t charged = w->totals.estimated_bytes + w->totals.lost_bytes;

    CHECK_TRAFFIC(w, packets);
    CHECK_TRAFFIC(w, bytes);
    CHECK_TRAFFIC(w, banned_packets);
    CHECK_TRAFFIC(w, banned_bytes);
    CHECK_TRAFFIC(w, exempt_packets);
    CHECK_TRAFFIC(w, exempt_bytes);
    check_equal(w, "estimated_bytes", w->totals.estimated_bytes, shown_bytes);
    if (charged < books->min_charge || charged > books->max_charge) {
        fail_case(w->number,
                  "%" PRIu64 " bytes are estimated or lost, not %" PRIu64
                  " to %" PRIu64,
                  charged, books->min_charge, books->max_charge);
    }

    REACH(charged && books->min_charge == books->max_charge,
          "have books that must agree to the byte");
    REACH(books->traffic.banned_bytes, "have banned bytes");
    REACH(books->traffic.exempt_bytes, "have exempt bytes");
}

TEST(test_bytes_are_counted_or_reported_lost)
{
    static const struct observer observer = {
        .estimators = {&spies[0], &spies[1]},
    };
    static struct world world;
    uint64_t packets = 0;

    for (size_t i = 0; i < LOFT_ARRAY_SIZE(spies); i++) {
        spies[i] = *real[i];
        spies[i].create = spy_create;
        spies[i].end_cycle = spy_end_cycle;
    }
    FOR_EACH_CASE (number, 2000) {
        shown_bytes = 0;
        world_init(&world, number, &observer);
        world_storm(&world);
        world_finish(&world);
        check_books(&world);
        packets += world.totals.traffic.packets;
    }
    print_message("%" PRIu64 " packets\n", packets);
    reach_check();
}

int
main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_bytes_are_counted_or_reported_lost),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
