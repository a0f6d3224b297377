/* SPDX-License-Identifier: Apache-2.0 */

/* What one would build from DPDK's libraries in LOFT's place.
 *
 * The peers parse only what the benchmark sends, untagged UDP over IPv4, and
 * check nothing more than that. */

#include <err.h>
#include <rte_errno.h>
#include <rte_ether.h>
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_ip.h>
#include <rte_malloc.h>
#include <rte_member.h>
#include <rte_meter.h>

#include "path.h"
#include "test-frames.h"

struct tuple {
    uint32_t addresses[2];
    uint32_t ports;
    uint32_t proto;
};

static inline void
parse(uint8_t *const *frames, size_t n, struct tuple *tuples,
      const void **keys)
{
    for (size_t i = 0; i < n; i++) {
        const struct rte_ether_hdr *eth = (const void *) frames[i];
        const struct rte_ipv4_hdr *ip = (const void *) (eth + 1);

        keys[i] = &tuples[i];
        if (eth->ether_type == RTE_BE16(RTE_ETHER_TYPE_IPV4)) {
            memcpy(tuples[i].addresses, &ip->src_addr, 4);
            memcpy(&tuples[i].addresses[1], &ip->dst_addr, 4);
            memcpy(&tuples[i].ports, (const char *) ip + rte_ipv4_hdr_len(ip),
                   4);
            tuples[i].proto = ip->next_proto_id;
        } else {
            tuples[i] = (struct tuple){0};
        }
    }
}

/* Exact policing: a meter for each flow, found by hash. */

struct path_meter {
    struct path up;
    struct rte_hash *hash;
    struct rte_meter_srtcm_profile profile;
    struct rte_meter_srtcm *meters;
    uint64_t n_red;
};

static void
meter_process(struct path *path, uint8_t *const *frames, const uint32_t *lens,
              size_t n, uint64_t now LOFT_UNUSED)
{
    struct path_meter *p = LOFT_CONTAINER_OF(path, struct path_meter, up);
    struct tuple tuples[PATH_BATCH];
    const void *keys[PATH_BATCH];
    int32_t found[PATH_BATCH];
    uint64_t tsc = rte_rdtsc();

    parse(frames, n, tuples, keys);
    rte_hash_lookup_bulk(p->hash, keys, n, found);
    for (size_t i = 0; i < n; i++) {
        if (found[i] < 0) {
            errx(1, "a flow has no meter");
        }
        rte_prefetch0(&p->meters[found[i]]);
    }
    for (size_t i = 0; i < n; i++) {
        p->n_red += rte_meter_srtcm_color_blind_check(
                        &p->meters[found[i]], &p->profile, tsc, lens[i])
                    == RTE_COLOR_RED;
    }
}

static void
meter_destroy(struct path *path)
{
    struct path_meter *p = LOFT_CONTAINER_OF(path, struct path_meter, up);

    rte_hash_free(p->hash);
    rte_free(p->meters);
    free(p);
}

struct path *
path_meter_create(uint32_t n_flows)
{
    struct rte_meter_srtcm_params allowance = {.cir = 375000, .cbs = 375000};
    struct rte_hash_parameters params = {
        .name = "flows",
        .entries = n_flows / 4 * 5,
        .key_len = sizeof(struct tuple),
        .hash_func = rte_hash_crc,
    };
    struct path_meter *p = calloc(1, sizeof *p);

    p->up = (struct path){meter_process, NULL, meter_destroy};
    p->hash = rte_hash_create(&params);
    p->meters = rte_calloc(NULL, params.entries, sizeof *p->meters, 0);
    if (!p->hash || !p->meters
        || rte_meter_srtcm_profile_config(&p->profile, &allowance)) {
        errx(1, "cannot create meters: %s", rte_strerror(rte_errno));
    }

    for (uint32_t flow = 0; flow < n_flows; flow++) {
        uint8_t frame[60];
        struct tuple tuple;
        const void *key;

        frame_build(frame, &(struct frame){.flow = flow, .len = sizeof frame});
        parse(&(uint8_t *){frame}, 1, &tuple, &key);

        int32_t i = rte_hash_add_key(p->hash, key);
        if (i < 0 || rte_meter_srtcm_config(&p->meters[i], &p->profile)) {
            errx(1, "cannot add a flow");
        }
    }
    return &p->up;
}

/* DPDK's sketch, which samples 1 % of packets. */

struct path_sketch {
    struct path up;
    struct rte_member_setsum *sketch;
};

static void
sketch_process(struct path *path, uint8_t *const *frames, const uint32_t *lens,
               size_t n, uint64_t now LOFT_UNUSED)
{
    struct path_sketch *p = LOFT_CONTAINER_OF(path, struct path_sketch, up);
    struct tuple tuples[PATH_BATCH];
    const void *keys[PATH_BATCH];

    /* It has no bulk call for adding. */
    parse(frames, n, tuples, keys);
    for (size_t i = 0; i < n; i++) {
        rte_member_add_byte_count(p->sketch, keys[i], lens[i]);
    }
}

static void
sketch_destroy(struct path *path)
{
    struct path_sketch *p = LOFT_CONTAINER_OF(path, struct path_sketch, up);

    rte_member_free(p->sketch);
    free(p);
}

struct path *
path_sketch_create(void)
{
    struct rte_member_parameters params = {
        .name = "sketch",
        .type = RTE_MEMBER_TYPE_SKETCH,
        .key_len = sizeof(struct tuple),
        .prim_hash_seed = 1,
        .sec_hash_seed = 2,
        .false_positive_rate = 0.05F,
        .error_rate = 0.001F,
        .sample_rate = 0.01F,
        .top_k = 64,
        .extra_flag = RTE_MEMBER_SKETCH_COUNT_BYTE,
    };
    struct path_sketch *p = calloc(1, sizeof *p);

    p->up = (struct path){sketch_process, NULL, sketch_destroy};
    p->sketch = rte_member_create(&params);
    if (!p->sketch) {
        errx(1, "cannot create a sketch: %s", rte_strerror(rte_errno));
    }
    return &p->up;
}
