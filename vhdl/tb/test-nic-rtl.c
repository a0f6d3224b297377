/* SPDX-License-Identifier: Apache-2.0 */

/* The simulated loft_nic behind the real driver, with one port and with two.
 */

#include <stdio.h>
#include <unistd.h>

#include "../cosim/mirror.h"
#include "../cosim/traffic.h"
#include "checker.h"
#include "frames.h"

#define WINDOW "test-nic-rtl.window"
#define MAX_PORTS 2

static unsigned int n_ports;
static struct sim *sim;
static struct mirror *mirror;
static struct checker checkers[MAX_PORTS];
static struct loft_random rng = {1};

static int
setup(void **state LOFT_UNUSED)
{
    sim = sim_start(n_ports);
    mirror = mirror_start(sim, WINDOW);
    return 0;
}

static int
teardown(void **state LOFT_UNUSED)
{
    mirror_stop(mirror);
    sim_stop(sim);
    return unlink(WINDOW);
}

/* Gives each port a spec, a secret and a number of counters of its own. */
static void
open_ports(uint32_t n_counters)
{
    for (unsigned int port = 0; port < n_ports; port++) {
        struct loft_key_spec spec;
        char name[64];

        spec_random(&rng, &spec);
        snprintf(name, sizeof name, WINDOW "@%u", port);
        checker_open(&checkers[port], name, &spec, n_counters << port);
    }
}

static void
finish_ports(void)
{
    sim_drain(sim);
    for (unsigned int port = 0; port < n_ports; port++) {
        assert_int_not_equal(checkers[port].n_frames, 0);
        checker_finish(&checkers[port]);
    }
}

static void
send_frame(unsigned int port, struct sim_frame frame)
{
    sim_queue_frame(sim, port, &frame);
    if (!frame.bad) {
        checker_expect(&checkers[port], frame.data, frame.len);
    }
}

static void
send_random_frames(size_t n)
{
    for (size_t i = 0; i < n * n_ports; i++) {
        uint8_t data[FRAME_MAX];
        size_t len = frame_random(&rng, data);
        bool bad = !loft_random_range(&rng, 20);

        send_frame(i % n_ports, (struct sim_frame){data, len, bad, &rng});
    }
}

/* Each round closes the ports and opens them again. */
static void
test_random_frames(void **state LOFT_UNUSED)
{
    for (int round = 0; round < 5; round++) {
        open_ports(2u << 2 * round);
        for (int i = 0; i < 3; i++) {
            send_random_frames(500);
            for (unsigned int port = 0; port < n_ports; port++) {
                checker_cycle(&checkers[port], 2000);
            }
        }
        assert_int_not_equal(checkers[0].n_samples, 0);
        finish_ports();
    }
}

/* A minimum-size frame on every clock of every port, across several swaps. */
static void
test_line_rate(void **state LOFT_UNUSED)
{
    enum {
        N_FRAMES = 8000,
        LEN = 60
    };

    open_ports(16);
    for (unsigned int port = 0; port < n_ports; port++) {
        checker_cycle(&checkers[port], 10000);
    }
    for (size_t i = 0; i < N_FRAMES * n_ports; i++) {
        uint8_t data[LEN];

        traffic_frame(loft_random_next(&rng), LEN, data);
        send_frame(i % n_ports, (struct sim_frame){.data = data, .len = LEN});
    }

    for (int i = 0; i < 4; i++) {
        for (unsigned int port = 0; port < n_ports; port++) {
            assert_int_not_equal(checker_cycle(&checkers[port], 10000), 0);
        }
    }
    assert_true(checkers[0].n_counted < N_FRAMES);
    finish_ports();
}

static void
test_longest_frames(void **state LOFT_UNUSED)
{
    static const size_t lens[] = {65472, 65535, 65536, 64, 140000, 128};
    static uint8_t data[140000];

    open_ports(16);
    for (size_t i = 0; i < LOFT_ARRAY_SIZE(lens) * n_ports; i++) {
        size_t len = lens[i / n_ports];

        traffic_frame(i, len, data);
        send_frame(i % n_ports, (struct sim_frame){.data = data, .len = len});
    }
    assert_int_equal(checkers[0].n_frames, 4);
    finish_ports();
}

static void
test_reset_in_mid_stream(void **state LOFT_UNUSED)
{
    open_ports(16);
    send_random_frames(1000);
    checker_cycle(&checkers[0], 1);
    assert_in_range(checkers[0].n_counted, 1, checkers[0].n_frames - 1);

    mirror_reset_device(mirror);
    for (unsigned int port = 0; port < n_ports; port++) {
        struct checker *c = &checkers[port];
        struct loft_source *source = loft_nic_source(c->nic);

        source->class->start_cycle(source, &c->plan);
        assert_false(loft_nic_is_counting(c->nic));
        assert_string_equal(loft_nic_failure(c->nic),
                            "the device has been reset");
        checker_close(c);
    }

    sim_drain(sim);
    open_ports(16);
    send_random_frames(200);
    finish_ports();
}

#define TEST(NAME) cmocka_unit_test_setup_teardown(NAME, setup, teardown)

int
main(void)
{
    static const struct CMUnitTest tests[] = {
        TEST(test_random_frames),
        TEST(test_line_rate),
        TEST(test_longest_frames),
        TEST(test_reset_in_mid_stream),
    };
    int n_failed = 0;

    for (n_ports = 1; n_ports <= MAX_PORTS; n_ports++) {
        n_failed += cmocka_run_group_tests(tests, NULL, NULL);
    }
    if (!n_failed) {
        puts(
            "ok: the driver and loft_nic agree with libloft on 1 and 2 ports");
    }
    return n_failed;
}
