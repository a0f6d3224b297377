/* SPDX-License-Identifier: Apache-2.0 */

/* The script for loft_update_core_tb: traffic, a host, and what that host
 * should find by libloft's hash, clock by clock.
 *
 * Each clock is a word of ACTION_* bits, then the operands of those actions in
 * the order of their bits. */

#include <math.h>

#include "vectors.h"

#define MAX_COUNTERS 16384
#define MAX_SAMPLES 1024

/* Clocks after which a swap, a clear or a new setup has surely landed. */
#define SETTLE 16

enum action {
    ACTION_PACKET = 1 << 0, /* Key, length. */
    ACTION_SETUP = 1 << 1,  /* Secret, index bits. */
    ACTION_SWAP = 1 << 2,   /* Seed, gap. */
    ACTION_CLEAR = 1 << 3,
    ACTION_RESET = 1 << 4,
    ACTION_FLAGS = 1 << 5,   /* Dirty, saturated. */
    ACTION_TOTALS = 1 << 6,  /* Packets, bytes, fewest and most samples. */
    ACTION_COUNTER = 1 << 7, /* Index, value. */
    ACTION_SAMPLE = 1 << 8,  /* Slot, fingerprint, length. */
    ACTION_END = 1 << 9,
};

struct cycle {
    struct loft_seed seed;
    uint32_t gap;
    bool dirty;
    bool reset; /* Began with a reset, which drops the packets in flight. */

    uint64_t packets, bytes;
    uint64_t counters[MAX_COUNTERS];
    double mean_samples, variance;
    uint64_t fingerprints[MAX_SAMPLES]; /* Of the first packets. */
    uint32_t lengths[MAX_SAMPLES];
};

struct script;

/* Sets the next packet's key and returns its length, or 0 for none. */
typedef uint32_t traffic_func(struct script *, struct loft_key *);

struct script {
    struct loft_random *random;
    struct loft_secret secret;
    uint32_t n_counters;

    traffic_func *traffic;
    uint32_t period;
    uint64_t clock;
    struct loft_key flow;

    struct cycle open, closed;
    uint64_t compared; /* Packets in cycles whose every counter was read. */
};

static uint32_t
length_random(struct script *s)
{
    return 60 + loft_random_range(s->random, 1455);
}

static uint32_t
traffic_none(struct script *s LOFT_UNUSED, struct loft_key *key LOFT_UNUSED)
{
    return 0;
}

/* Keys in which every bit varies. */
static uint32_t
traffic_wild(struct script *s, struct loft_key *key)
{
    key_random(s->random, key);
    return 1 + loft_random_range(s->random, UINT16_MAX);
}

/* Many flows, which differ in the words that an IPv4 packet fills. */
static uint32_t
traffic_random(struct script *s, struct loft_key *key)
{
    *key = s->flow;
    key->words[0] = loft_random_next(s->random);
    key->words[4] = loft_random_range(s->random, 256);
    key->words[8] = loft_random_next(s->random);
    return length_random(s);
}

static uint32_t
traffic_bursty(struct script *s, struct loft_key *key)
{
    return loft_random_range(s->random, 3) ? traffic_random(s, key) : 0;
}

/* Each flow comes again after exactly 's->period' clocks. */
static uint32_t
traffic_periodic(struct script *s, struct loft_key *key)
{
    *key = s->flow;
    key->words[0] += s->clock % s->period;
    return length_random(s);
}

/* One flow, every 's->period' clocks. */
static uint32_t
traffic_giants(struct script *s, struct loft_key *key)
{
    *key = s->flow;
    return s->clock % s->period ? 0 : UINT16_MAX;
}

static void
count(struct script *s, const struct loft_key *key, uint32_t length)
{
    struct cycle *c = &s->open;
    uint64_t fp = loft_hash_key(&s->secret, key);
    double p = fmin(1, (double) length / c->gap);

    c->counters[loft_hash_index(c->seed, loft_hash_shift(s->n_counters), fp,
                                fp >> 32)] += length;
    if (c->packets < MAX_SAMPLES) {
        c->fingerprints[c->packets] = fp;
        c->lengths[c->packets] = length;
    }
    c->packets++;
    c->bytes += length;
    c->mean_samples += p;
    c->variance += p * (1 - p);
}

/* Begins a clock that has the traffic's next packet and 'actions', whose
 * operands the caller must write. */
static void
tick(struct script *s, uint32_t actions)
{
    struct loft_key key;
    uint32_t length = s->traffic(s, &key);

    s->clock++;
    put(actions | (length ? ACTION_PACKET : 0));
    if (length) {
        put_words(key.words, LOFT_KEY_WORDS);
        put(length);
        count(s, &key, length);
    }
}

static void
run(struct script *s, uint32_t clocks)
{
    while (clocks--) {
        tick(s, 0);
    }
}

static void
swap(struct script *s, uint32_t gap, bool clean)
{
    tick(s, ACTION_SWAP);
    s->closed = s->open;
    s->open = (struct cycle){
        .seed = loft_seed_random(s->random),
        .gap = gap,
        .dirty = !clean,
    };
    put(s->open.seed.lo);
    put(s->open.seed.hi);
    put(gap);
}

static void
clear(struct script *s)
{
    tick(s, ACTION_CLEAR);
    run(s, s->n_counters);
}

/* Checks the closed cycle, taking 'pace' clocks for each counter. */
static void
check(struct script *s, uint32_t pace)
{
    const struct cycle *c = &s->closed;
    bool saturated = false;

    for (size_t i = 0; i < s->n_counters; i++) {
        saturated |= c->counters[i] > UINT32_MAX;
    }

    run(s, SETTLE);
    tick(s, ACTION_FLAGS | (c->reset ? 0 : ACTION_TOTALS));
    put(c->dirty);
    put(saturated);
    if (!c->reset) {
        put64(c->packets);
        put64(c->bytes);
        put(fmax(0, ceil(c->mean_samples - 5 * sqrt(c->variance))));
        put(c->mean_samples + 5 * sqrt(c->variance));
    }
    if (c->dirty) {
        return;
    }

    for (size_t i = 0; i < s->n_counters; i++) {
        bool sample = c->gap == 1 && i < LOFT_MIN(c->packets, MAX_SAMPLES);

        tick(s, ACTION_COUNTER | (sample ? ACTION_SAMPLE : 0));
        put(i);
        put(LOFT_MIN(c->counters[i], UINT32_MAX));
        if (sample) {
            put(i);
            put64(c->fingerprints[i]);
            put(c->lengths[i]);
        }
        run(s, pace - 1);
    }
    s->compared += c->packets;
}

/* One cycle of a host that keeps up. */
static void
cycle(struct script *s, uint32_t gap, uint32_t pace)
{
    clear(s);
    swap(s, gap, true);
    check(s, pace);
}

/* Finishes with what went before, and starts 'traffic' on a new setup. */
static void
begin(struct script *s, uint32_t n_counters, traffic_func *traffic)
{
    s->traffic = traffic_none;
    if (s->n_counters) {
        cycle(s, 1, 1);
    }
    run(s, SETTLE);

    s->n_counters = n_counters;
    loft_secret_init(&s->secret, s->random);
    key_random(s->random, &s->flow);
    tick(s, ACTION_SETUP);
    put_words(s->secret.words, LOFT_SECRET_WORDS);
    put(__builtin_ctz(n_counters));

    run(s, SETTLE);
    clear(s);
    swap(s, 1, true);
    run(s, SETTLE);
    s->traffic = traffic;
}

static void
test_random_traffic(struct script *s)
{
    static const uint32_t gaps[] = {1, 700, 30000, 100000, 1 << 24};

    begin(s, MAX_COUNTERS, traffic_wild);
    cycle(s, 1, 1);
    cycle(s, 1 << 20, 1);
    s->traffic = traffic_random;
    for (size_t i = 0; i < 3 * LOFT_ARRAY_SIZE(gaps); i++) {
        cycle(s, gaps[i % LOFT_ARRAY_SIZE(gaps)], 1);
    }
}

/* Period 1 is one flow back to back.  Few counters then make every mixture of
 * distances, within and across many swaps. */
static void
test_collisions(struct script *s)
{
    begin(s, 1024, traffic_periodic);
    for (s->period = 1; s->period <= 24; s->period++) {
        for (int i = 0; i < 5; i++) {
            cycle(s, 1, 1);
        }
    }

    for (uint32_t n_counters = 2; n_counters <= 64; n_counters *= 2) {
        begin(s, n_counters, traffic_random);
        for (int i = 0; i < 200; i++) {
            s->traffic = i % 2 ? traffic_random : traffic_bursty;
            cycle(s, i % 3 ? 1 : 2000, 1);
        }
    }
}

/* 65,537 packets of 65,535 bytes fill a counter exactly. */
static void
test_saturation(struct script *s)
{
    static const uint32_t excesses[] = {0, 1};

    s->period = 1;
    begin(s, 16, traffic_giants);
    for (size_t i = 0; i < LOFT_ARRAY_SIZE(excesses); i++) {
        clear(s);
        run(s, 65537 + excesses[i] - s->open.packets - 1);
        swap(s, 1, true);
        check(s, 1);
    }

    /* A full counter must stay full, whatever the distance between hits. */
    run(s, 65537);
    for (s->period = 1; s->period <= 8; s->period++) {
        run(s, 50);
    }
    cycle(s, 1, 1);
    cycle(s, 1, 1);
}

static void
test_slow_reader(struct script *s)
{
    begin(s, 4096, traffic_bursty);
    cycle(s, 1, 13);
    cycle(s, 5000, 1);
}

/* The host swaps too early by every margin, or without clearing at all.  That
 * must flag the cycle that it opens, and no other. */
static void
test_late_host(struct script *s)
{
    begin(s, 32, traffic_random);
    for (uint32_t clocks = 0; clocks <= s->n_counters; clocks++) {
        tick(s, ACTION_CLEAR);
        run(s, clocks);
        swap(s, 1, clocks == s->n_counters);
        check(s, 1);
        cycle(s, 1, 1);
    }

    for (uint32_t clocks = 0; clocks < SETTLE; clocks++) {
        clear(s);
        swap(s, 1, true);
        run(s, clocks);
        swap(s, 1, false);
        check(s, 1);
        cycle(s, 1, 1);

        /* A clear on the heels of a swap must wait for the last updates. */
        clear(s);
        swap(s, 1, true);
        run(s, clocks);
        clear(s);
        run(s, SETTLE);
        swap(s, 1, true);
        check(s, 1);
        cycle(s, 1, 1);
    }
}

/* A reset at each point of a clear and a swap. */
static void
test_reset(struct script *s)
{
    begin(s, 16, traffic_random);
    for (uint32_t clocks = 0; clocks < 40; clocks++) {
        if (clocks < 20) {
            tick(s, ACTION_CLEAR);
        } else {
            clear(s);
            swap(s, 1, true);
        }
        run(s, clocks % 20);
        tick(s, ACTION_RESET);
        s->open = (struct cycle){.gap = 1, .dirty = true, .reset = true};
        cycle(s, 1, 1);
        cycle(s, 1, 1);
        cycle(s, 1, 1);
    }
}

void
write_core_vectors(struct loft_random *random)
{
    static struct script s;

    s.random = random;
    test_late_host(&s);
    test_reset(&s);
    test_collisions(&s);
    test_slow_reader(&s);
    test_saturation(&s);
    test_random_traffic(&s);

    begin(&s, 2, traffic_none);
    tick(&s, ACTION_END);
    put(s.compared);
}
