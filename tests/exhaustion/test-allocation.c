/* SPDX-License-Identifier: Apache-2.0 */

/* Fails each allocation in a detector's life: of its policy, of itself, of its
 * workers, and of its flow table as that grows, shrinks and is cleared. */

#include <inttypes.h>
#include <stdio.h>

#include "exhaustion/rig.h"

/* Enough prefixes for their array to grow. */
#define SETTINGS                                                         \
    "counters=256 max-bans=16 monitors=8 sample-rate=100k reset-time=2 " \
    "class-a-rate=1M class-a-src=10.0.0.0/8,2001:db8::/32 "              \
    "exempt=::1,::2,::3,::4,::5,::6,::7,::8,::9,::a,::b,::c,::d,::e,::f,::10"

static void
trickle(struct rig *rig)
{
    rig_flood(rig, 1);
}

static void
run(struct rig *rig, uint32_t seconds, uint32_t flows_per_tick)
{
    for (uint32_t i = 0; i < seconds * RIG_HZ; i++) {
        rig_flood(rig, flows_per_tick);
        rig_tick(rig);
    }
}

/* Runs a detector for 'settings' with allocations 'first' to 'last' failing,
 * and checks that it either does not start or catches an overuser.  Returns
 * false if it made fewer than 'first' allocations. */
static bool
live(const char *settings, uint64_t first, uint64_t last)
{
    struct loft_error error;
    struct rig rig;

    allocator =
        (struct allocator){.first_failure = first, .last_failure = last};
    if (!rig_try_start(&rig, 1, settings, &error)) {
        assert_contains(error.text, "out of memory");
        rig_stop(&rig);
        return true;
    }

    /* A worker that found no memory can be added when there is some. */
    for (size_t i = 0; i < RIG_WORKERS; i++) {
        if (!rig.workers[i]) {
            allocator.last_failure = 0;
            rig.workers[i] = loft_detector_add_worker(rig.detector);
            assert_non_null(rig.workers[i]);
        }
    }

    bool failed_before = allocator.n_calls >= first;
    run(&rig, 1, rig_is_long() ? 256 : 40);
    if (allocator.n_calls >= first && (!failed_before || last > first)
        && allocator.last_failure) {
        assert_true(rig_stats(&rig).totals.shed_flows > 0);
    }
    assert_true(rig_catch(&rig, 150, 5, trickle) <= 5);
    run(&rig, 5, 1);
    run(&rig, 6, 0);
    assert_int_equal(rig_stats(&rig).active_flows, 0);
    rig_stop(&rig);
    return allocator.n_calls >= first;
}

/* Fails each allocation alone, and then with all that follow it. */
static void
fail_each(const char *settings)
{
    uint64_t n = 0;

    while (live(settings, n + 1, n + 1)) {
        n++;
        assert_true(live(settings, n, UINT64_MAX));
    }
    printf("%" PRIu64 " allocations failed in turn\n", n);
    assert_true(n > 40);
}

TEST(test_residual)
{
    fail_each("estimator=residual " SETTINGS);
}

TEST(test_paper)
{
    fail_each("estimator=paper " SETTINGS);
}

int
main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_residual),
        cmocka_unit_test(test_paper),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
