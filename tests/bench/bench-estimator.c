/* SPDX-License-Identifier: Apache-2.0 */

/* What the estimator costs: time and memory by number of flows, when its table
 * is full, and on an idle bridge.
 *
 * The flows share 400 Gbit/s, each at its allowance, in the default
 * configuration.  A figure covers all that the estimator does in a minor
 * cycle, taking in the samples included. */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "fatal.h"
#include "loft-detector.h"

#define LINK_BPS UINT64_C(400000000000)
#define PACKET 353
#define SAMPLE_BATCH 256

#define WARM_CYCLES 16
#define CYCLES 48
#define IDLE_SECONDS 600

struct bench {
    struct loft_config config;
    struct loft_heap heap;
    struct loft_estimator *estimator;
    struct loft_ranking ranking;
    struct loft_random random;

    uint32_t n_flows;
    uint64_t *counters;
    struct loft_sample *samples;
};

static uint64_t
cpu_time(void)
{
    struct timespec ts;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &ts);
    return ts.tv_sec * LOFT_SEC + ts.tv_nsec;
}

static struct loft_config
make_config(uint64_t rate_bps)
{
    struct loft_config config;
    struct loft_error error;

    loft_config_init(&config);
    config.allowance = (struct loft_allowance){rate_bps, 1500};
    if (!loft_config_finish(&config, &error)) {
        fatal("%s", error.text);
    }
    return config;
}

static struct loft_sample
make_sample(uint32_t flow, uint32_t bytes)
{
    uint64_t fingerprint = loft_random_next(&(struct loft_random){flow});

    return (struct loft_sample){fingerprint, fingerprint >> 32, bytes};
}

/* Makes up a minor cycle and returns the nanoseconds the estimator took. */
static uint64_t
run_cycle(struct bench *b)
{
    const struct loft_config *config = &b->config;
    uint64_t bytes = LINK_BPS / 8 / config->minor_cycles;
    uint32_t n_samples = config->sample_rate / config->minor_cycles;
    double packets = (double) bytes / PACKET / b->n_flows;
    struct loft_cycle cycle = {
        .plan = {.seed = loft_seed_random(&b->random),
                 .sample_gap = bytes / n_samples},
        .duration = LOFT_SEC / config->minor_cycles,
        .counters = b->counters,
        .samples = n_samples,
    };

    memset(b->counters, 0, config->n_counters * sizeof *b->counters);
    for (uint32_t i = 0; i < b->n_flows; i++) {
        struct loft_sample flow = make_sample(i, 0);
        uint32_t n =
            packets + 0x1p-32 * (uint32_t) loft_random_next(&b->random);

        b->counters[loft_hash_index(cycle.plan.seed,
                                    loft_hash_shift(config->n_counters),
                                    flow.lo, flow.hi)] += n * PACKET;
        cycle.totals.packets += n;
    }
    cycle.totals.bytes = cycle.totals.packets * PACKET;
    for (uint32_t i = 0; i < n_samples; i++) {
        b->samples[i] = make_sample(loft_random_range(&b->random, b->n_flows),
                                    cycle.plan.sample_gap);
    }

    uint64_t start = cpu_time();
    for (uint32_t i = 0; i < n_samples; i += SAMPLE_BATCH) {
        config->estimator->add_samples(b->estimator, &b->samples[i],
                                       LOFT_MIN(n_samples - i, SAMPLE_BATCH));
    }
    config->estimator->end_cycle(b->estimator, &cycle, &b->ranking);
    return cpu_time() - start;
}

static int
compare_times(const void *a_, const void *b_)
{
    uint64_t a = *(const uint64_t *) a_;
    uint64_t b = *(const uint64_t *) b_;

    return (a > b) - (a < b);
}

/* Prints a row for 'n_flows', of which the table has room for 'max_flows'. */
static void
measure(const struct loft_kernel *kernel, uint32_t n_flows, uint32_t max_flows)
{
    struct bench b = {
        .config = make_config(LINK_BPS / n_flows),
        .n_flows = n_flows,
    };
    const struct loft_config *config = &b.config;

    b.config.kernel = kernel;
    b.config.max_flows = max_flows;
    b.counters = xcalloc(config->n_counters, sizeof *b.counters);
    b.samples = xcalloc(config->sample_rate, sizeof *b.samples);
    b.estimator = config->estimator->create(config, &b.heap, 1);
    if (!b.estimator
        || !loft_ranking_init(&b.ranking, &b.heap, 2 * config->n_monitors)) {
        fatal("out of memory");
    }

    /* Sampling alone would take many seconds to meet every flow. */
    for (uint32_t i = 0; i < LOFT_MIN(n_flows, max_flows); i++) {
        struct loft_sample sample = make_sample(i, PACKET);

        config->estimator->add_samples(b.estimator, &sample, 1);
    }
    for (int i = 0; i < WARM_CYCLES; i++) {
        run_cycle(&b);
    }

    uint64_t shed = b.estimator->shed_flows;
    uint64_t times[CYCLES];
    for (int i = 0; i < CYCLES; i++) {
        times[i] = run_cycle(&b);
    }
    qsort(times, CYCLES, sizeof *times, compare_times);

    double kept = b.estimator->n_flows;
    uint64_t low = times[CYCLES / 4], median = times[CYCLES / 2];
    uint64_t high = times[CYCLES - CYCLES / 4];
    printf("%-8s %9" PRIu32 " %9.0f %7.2f %5.2f-%-5.2f %6.1f %10.1f %8" PRIu64
           "\n",
           kernel->name, n_flows, kept, median / kept, low / kept, high / kept,
           1e-7 * median * config->minor_cycles, b.heap.bytes / kept,
           (b.estimator->shed_flows - shed) * config->minor_cycles / CYCLES);
    flush_stdout();

    config->estimator->destroy(b.estimator);
    loft_ranking_destroy(&b.ranking, &b.heap);
    free(b.counters);
    free(b.samples);
}

/* Prints what a whole detector takes while no packet comes. */
static void
measure_idle(void)
{
    struct loft_config config = make_config(3000000);
    struct loft_error error;
    struct loft_detector *d = loft_detector_create(&config, 1, 0, &error);

    if (!d || !loft_detector_add_worker(d)) {
        fatal("out of memory");
    }

    uint64_t start = cpu_time();
    uint64_t runs = 0;
    for (; loft_detector_next_run(d) < IDLE_SECONDS * LOFT_SEC; runs++) {
        loft_detector_run(d, loft_detector_next_run(d));
    }
    printf("\nIdle: %.1f runs and %.1f us of CPU a second, wake-ups aside\n",
           (double) runs / IDLE_SECONDS,
           1e-3 * (cpu_time() - start) / IDLE_SECONDS);
    loft_detector_destroy(d);
}

int
main(void)
{
    /* Just above a power of 2, the index is at its emptiest. */
    static const uint32_t sizes[] = {130000,  400000,  1000000,
                                     1048577, 4000000, 10000000};
    const struct loft_kernel *best = loft_kernel_best();
    const struct loft_kernel *kernel;

    printf("Estimator, per flow kept and minor cycle: median of %d cycles\n\n"
           "simd         flows      kept      ns  quartiles  %% core"
           " bytes/flow   shed/s\n",
           CYCLES);
    for (size_t i = 0; i < LOFT_ARRAY_SIZE(sizes); i++) {
        measure(best, sizes[i], sizes[i]);
    }
    measure(best, 2000000, 1000000);
    for (size_t i = 0; (kernel = loft_kernel_get(i)); i++) {
        if (kernel != best && kernel->is_supported()) {
            measure(kernel, 1000000, 1000000);
        }
    }
    measure_idle();
    return 0;
}
