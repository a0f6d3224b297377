/* SPDX-License-Identifier: Apache-2.0 */

/* Times LOFT's packet path alone, beside its peers.
 *
 * Frames are written, untimed, a chunk at a time, so every path finds them in
 * cache as it would behind a NIC.  Each packet's flow is drawn at random. */

#include <err.h>
#include <pthread.h>
#include <rte_eal.h>
#include <rte_memory.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "loft-kernel.h"
#include "path.h"
#include "test-frames.h"

#define CHUNK 1024
#define STRIDE 128
#define CHUNKS_PER_RUN 1000
#define N_RUNS 11

#define FLOWS 130000
#define MANY_FLOWS 10000000

struct scenario {
    const char *name;
    struct path *path;
    uint32_t n_flows; /* Default: FLOWS. */
    uint32_t batch;   /* Default: PATH_BATCH. */
    bool ipv6, vlan, imix, tcp;
    bool twin; /* Another thread does the same meanwhile. */
    double ns[N_RUNS];
};

static uint64_t
now_ns(void)
{
    struct timespec ts;

    clock_gettime(CLOCK_MONOTONIC, &ts);
    return ts.tv_sec * LOFT_SEC + ts.tv_nsec;
}

/* Returns the nanoseconds per packet of one run. */
static double
run(const struct scenario *s, struct path *path, uint64_t seed)
{
    static const uint32_t imix[12] = {60, 60,  60,  60,  60,  60,
                                      60, 590, 590, 590, 590, 1514};
    uint8_t data[CHUNK * STRIDE] LOFT_CACHE_ALIGNED;
    uint32_t batch = s->batch ? s->batch : PATH_BATCH;
    struct loft_random r = {seed};
    uint8_t *frames[CHUNK];
    uint32_t lens[CHUNK];
    uint64_t total = 0;

    for (int chunk = 0; chunk < CHUNKS_PER_RUN; chunk++) {
        for (size_t i = 0; i < CHUNK; i++) {
            frames[i] = &data[i * STRIDE];
            lens[i] = s->imix ? imix[loft_random_range(&r, 12)]
                              : (s->ipv6 ? 74 : 60);
            frame_build(
                frames[i],
                &(struct frame){
                    loft_random_range(&r, s->n_flows ? s->n_flows : FLOWS),
                    lens[i], s->tcp, s->ipv6, s->vlan});
        }

        uint64_t start = now_ns();
        for (size_t i = 0; i < CHUNK; i += batch) {
            path->process(path, &frames[i], &lens[i], batch, start);
        }
        total += now_ns() - start;
        if (path->maintain) {
            path->maintain(path);
        }
    }
    return (double) total / (CHUNKS_PER_RUN * CHUNK);
}

static struct path *twin_path;
static _Atomic bool twin_stop;

static void *
twin_main(void *scenario)
{
    while (!twin_stop) {
        run(scenario, twin_path, 99);
    }
    return NULL;
}

static void
measure(struct scenario *s, int i)
{
    pthread_t thread;

    twin_stop = false;
    if (s->twin && !pthread_create(&thread, NULL, twin_main, s)) {
        run(s, s->path, i);
        s->ns[i] = run(s, s->path, i);
        twin_stop = true;
        pthread_join(thread, NULL);
    } else if (s->twin) {
        errx(1, "cannot start a thread");
    } else {
        s->ns[i] = run(s, s->path, i);
    }
}

static int
compare_doubles(const void *a, const void *b)
{
    double x = *(const double *) a, y = *(const double *) b;

    return (x > y) - (x < y);
}

static double
median(const double runs[N_RUNS])
{
    double sorted[N_RUNS];

    memcpy(sorted, runs, sizeof sorted);
    qsort(sorted, N_RUNS, sizeof *sorted, compare_doubles);
    return sorted[N_RUNS / 2];
}

/* Runs the 'n' scenarios in turn, N_RUNS times, prints each against the first,
 * and destroys their paths. */
static void
compare(const char *title, struct scenario *all, size_t n)
{
    for (int i = -1; i < N_RUNS; i++) {
        for (size_t j = 0; j < n; j++) {
            measure(&all[j], LOFT_MAX(i, 0));
        }
    }

    printf("\n%-44s ns/packet  ratio (range)\n", title);
    for (const struct scenario *s = all; s < all + n; s++) {
        double least = 1e9, most = 0;

        for (int i = 0; i < N_RUNS; i++) {
            least = LOFT_MIN(least, s->ns[i] / all->ns[i]);
            most = LOFT_MAX(most, s->ns[i] / all->ns[i]);
        }
        printf("  %-42s %9.2f  %5.2f (%.2f-%.2f)\n", s->name, median(s->ns),
               median(s->ns) / median(all->ns), least, most);
    }
    fflush(stdout);
    for (size_t j = 0; j < n; j++) {
        all[j].path->destroy(all[j].path);
    }
}

#define COMPARE(TITLE, ...)                          \
    do {                                             \
        struct scenario all_[] = {__VA_ARGS__};      \
        compare(TITLE, all_, LOFT_ARRAY_SIZE(all_)); \
    } while (0)

#define LOFT(...) \
    path_loft_create((const char *const[]){__VA_ARGS__, NULL}, FLOWS, 0, NULL)
#define PLAIN LOFT(NULL)

static void
compare_peers(void)
{
    COMPARE("130,000 flows", {"LOFT", .path = PLAIN},
            {"rte_hash and rte_meter", .path = path_meter_create(FLOWS)},
            {"rte_member sketch, sampling 1 %", .path = path_sketch_create()},
            {"LOFT, 10 million flows", .path = PLAIN, .n_flows = MANY_FLOWS});
    COMPARE("10 million flows", {"LOFT", .path = PLAIN, .n_flows = MANY_FLOWS},
            {"rte_hash and rte_meter", .path = path_meter_create(MANY_FLOWS),
             .n_flows = MANY_FLOWS});
}

static void
compare_kernels(void)
{
    struct scenario all[4];
    size_t n = 0;

    for (size_t i = 0; loft_kernel_get(i) && n < LOFT_ARRAY_SIZE(all); i++) {
        const struct loft_kernel *kernel = loft_kernel_get(i);

        if (kernel->is_supported()) {
            all[n++] = (struct scenario){kernel->name,
                                         .path = LOFT("simd", kernel->name)};
        }
    }
    compare("instruction sets", all, n);
}

static void
compare_variants(void)
{
    static char prefixes[10000 * sizeof "198.18.255.255/30,"];
    struct path *first = PLAIN;
    char *p = prefixes;

    for (int i = 0; i < 10000; i++) {
        p += sprintf(p, "198.18.%d.%d/30,", i / 64, i % 64 * 4);
    }
    twin_path = path_loft_create(NULL, FLOWS, 0, first);
    COMPARE(
        "variations", {"UDP over IPv4, batches of 32", .path = PLAIN},
        {"TCP", .path = PLAIN, .tcp = true},
        {"VLAN", .path = PLAIN, .vlan = true},
        {"IPv6", .path = PLAIN, .ipv6 = true},
        {"IMIX", .path = PLAIN, .imix = true},
        {"batches of 8", .path = PLAIN, .batch = 8},
        {"batches of 4", .path = PLAIN, .batch = 4},
        {"batches of 1", .path = PLAIN, .batch = 1},
        {"10,000 bans", .path = path_loft_create(NULL, FLOWS, 10000, NULL)},
        {"one exempt prefix", .path = LOFT("exempt", "192.0.2.0/24")},
        {"10,000 class prefixes",
         .path = LOFT("class-a-rate", "1Mbps", "class-a-src", prefixes)},
        {"beside a second thread", .path = first, .twin = true});
    twin_path->destroy(twin_path);
}

/* The peers' tables get the huge pages that they would have in a switch, if
 * the kernel has transparent ones. */
static int
advise_huge_pages(const struct rte_memseg_list *list, void *aux LOFT_UNUSED)
{
    madvise(list->base_va, list->len, MADV_HUGEPAGE);
    return 0;
}

int
main(int argc, char *argv[])
{
    char *args[] = {"bench-path",     "--no-huge",    "-m",
                    "3072",           "--no-pci",     "--no-shconf",
                    "--no-telemetry", "--log-level=3"};
    cpu_set_t cores;

    if (argc > 1) {
        errx(2, "unexpected argument %s", argv[1]);
    }
    compare_kernels();
    compare_variants();

    sched_getaffinity(0, sizeof cores, &cores);
    if (rte_eal_init(LOFT_ARRAY_SIZE(args), args) < 0) {
        errx(1, "cannot start DPDK");
    }
    sched_setaffinity(0, sizeof cores, &cores);
    rte_memseg_list_walk(advise_huge_pages, NULL);
    compare_peers();
    return 0;
}
