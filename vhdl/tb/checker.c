/* SPDX-License-Identifier: Apache-2.0 */

#include "checker.h"

#include "loft-extract.h"

/* Opens the port called 'name', and returns once it counts. */
void
checker_open(struct checker *c, const char *name,
             const struct loft_key_spec *spec, uint32_t n_counters)
{
    static uint64_t n_opened;
    struct loft_error error;

    *c = (struct checker){
        .random = {++n_opened},
        .spec = *spec,
        .n_counters = n_counters,
        .frames = test_calloc(CHECKER_MAX_FRAMES, sizeof *c->frames),
    };
    loft_secret_init(&c->secret, &c->random);
    c->nic =
        loft_nic_open(name, &c->secret, spec, n_counters, &c->heap, &error);
    if (!c->nic) {
        fail_msg("%s", error.text);
    }
    checker_cycle(c, 1);
    checker_cycle(c, 1);
}

void
checker_close(struct checker *c)
{
    loft_nic_close(c->nic);
    test_free(c->frames);
}

/* Notes that 'frame' is the next to pass the port. */
void
checker_expect(struct checker *c, const void *frame, size_t len)
{
    if (loft_nic_counts_frame(&c->spec, frame, len)) {
        struct loft_key key;

        loft_extract(&c->spec, frame, len, len, &key);

        uint64_t fingerprint = loft_hash_key(&c->secret, &key);
        assert_true(c->n_frames < CHECKER_MAX_FRAMES);
        c->frames[c->n_frames++] =
            (struct loft_sample){fingerprint, fingerprint >> 32, len};
    }
}

static const struct loft_sample *
get_frame(struct checker *c, size_t number)
{
    if (number == c->n_frames && c->announce) {
        c->announce();
    }
    assert_true(number < c->n_frames);
    return &c->frames[number];
}

/* Checks that the samples are of owed frames, in order.  Returns the number of
 * the frame after the last one sampled. */
static size_t
check_samples(struct checker *c, struct loft_source *source)
{
    size_t next = c->n_counted;
    struct loft_sample sample;

    while (source->class->read_samples(source, &sample, 1)) {
        const struct loft_sample *frame;

        do {
            frame = get_frame(c, next++);
        } while (frame->lo != sample.lo || frame->hi != sample.hi
                 || frame->bytes > sample.bytes);
        c->n_samples++;
    }
    return next;
}

/* Ends the cycle, checks it, and returns how many frames it had. */
size_t
checker_cycle(struct checker *c, uint32_t next_gap)
{
    struct loft_source *source = loft_nic_source(c->nic);
    struct loft_seed seed = c->plan.seed;

    c->plan.seed = loft_seed_random(&c->random);
    c->plan.sample_gap = next_gap;
    source->class->start_cycle(source, &c->plan);

    size_t sampled_to = check_samples(c, source);
    uint64_t *counters = test_calloc(c->n_counters, sizeof *counters);
    struct loft_cycle_totals totals = {0};
    source->class->read_counters(source, counters, &totals);
    if (loft_nic_failure(c->nic)) {
        fail_msg("%s", loft_nic_failure(c->nic));
    }
    assert_int_equal(totals.lost_bytes, 0);
    assert_true(sampled_to <= c->n_counted + totals.packets);

    for (size_t i = 0; i < totals.packets; i++) {
        const struct loft_sample *frame = get_frame(c, c->n_counted++);

        counters[loft_hash_index(seed, loft_hash_shift(c->n_counters),
                                 frame->lo, frame->hi)] -= frame->bytes;
    }
    for (size_t i = 0; i < c->n_counters; i++) {
        assert_int_equal(counters[i], 0);
    }
    test_free(counters);
    return totals.packets;
}

/* Checks that all the frames, which must have entered the device, were
 * counted, and closes 'c'. */
void
checker_finish(struct checker *c)
{
    checker_cycle(c, 1);
    assert_int_equal(c->n_counted, c->n_frames);
    checker_close(c);
}
