/* SPDX-License-Identifier: Apache-2.0 */

/* The simulated loft_nic behind the real driver, on the Ethernet frames of
 * every capture in $LOFT_CAPTURES. */

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "../cosim/mirror.h"
#include "checker.h"
#include "replay/capture.h"

#define WINDOW "test-nic-captures.window"
#define EXIT_SKIPPED 77

static glob_t files;
static struct sim *sim;
static struct mirror *mirror;
static struct checker checker;
static size_t n_frames;

static int
setup(void **state LOFT_UNUSED)
{
    sim = sim_start(1);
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

/* Sends 'record' at its length on the wire, with zeros where the capture has
 * left bytes out. */
static void
send_record(const struct record *record)
{
    static uint8_t data[1 << 18];
    size_t len = record->len - record->fcs_len;

    assert_in_range(len, 1, sizeof data);
    memset(data, 0, len);
    memcpy(data, record->data, LOFT_MIN(record->captured, len));
    sim_queue_frame(sim, 0, &(struct sim_frame){.data = data, .len = len});
    checker_expect(&checker, data, len);
    if (++n_frames % 500 == 0) {
        checker_cycle(&checker, 10000);
    }
}

static void
send_file(const char *name)
{
    struct loft_error error;
    struct capture *capture = capture_open(name, &error);
    enum record_status status;
    struct record record;

    if (!capture) {
        fail_msg("%s", error.text);
    }
    while ((status = capture_next(capture, &record, &error)) == RECORD_OK) {
        if (record.link_type == LINKTYPE_ETHERNET) {
            send_record(&record);
        }
    }
    assert_int_equal(status, RECORD_END);
    capture_close(capture);
}

static void
replay(enum loft_key_fields fields, unsigned int ipv4_plen,
       unsigned int ipv6_plen, unsigned int vlan_limit)
{
    struct loft_key_spec spec;

    loft_key_spec_init(&spec, fields, ipv4_plen, ipv6_plen);
    spec.vlan_limit = vlan_limit;
    checker_open(&checker, WINDOW, &spec, 1024);

    n_frames = 0;
    for (size_t i = 0; i < files.gl_pathc; i++) {
        send_file(files.gl_pathv[i]);
    }
    sim_drain(sim);
    assert_int_not_equal(checker.n_frames, 0);
    checker_finish(&checker);
}

static void
test_prefixes_behind_one_tag(void **state LOFT_UNUSED)
{
    replay(LOFT_KEY_SRC_DST, 20, 56, 1);
}

static void
test_5tuple_behind_two_tags(void **state LOFT_UNUSED)
{
    replay(LOFT_KEY_5TUPLE, 32, 128, 2);
}

#define TEST(NAME) cmocka_unit_test_setup_teardown(NAME, setup, teardown)

int
main(void)
{
    static const struct CMUnitTest tests[] = {
        TEST(test_prefixes_behind_one_tag),
        TEST(test_5tuple_behind_two_tags),
    };
    const char *folder = getenv("LOFT_CAPTURES");
    char pattern[PATH_MAX];

    snprintf(pattern, sizeof pattern, "%s/*.pcap*", folder ? folder : "");
    if (!folder || glob(pattern, 0, NULL, &files)) {
        puts("LOFT_CAPTURES names no folder of captures");
        return EXIT_SKIPPED;
    }

    int n_failed = cmocka_run_group_tests(tests, NULL, NULL);
    if (!n_failed) {
        printf("ok: of %zu Ethernet frames in %zu files, the device counts "
               "its %zu as libloft does\n",
               n_frames, files.gl_pathc, checker.n_frames);
    }
    globfree(&files);
    return n_failed;
}
