/* SPDX-License-Identifier: Apache-2.0 */

/* The kernel that runs anywhere, and that defines what the others compute. */

#include "loft-extract.h"
#include "loft-kernel.h"

#define ETH_HEADER_LEN 14
#define VLAN_HEADER_LEN 4

/* Initializes 'hasher' for 'spec', with a new secret from 'random'. */
void
loft_hasher_init(struct loft_hasher *hasher, const struct loft_key_spec *spec,
                 struct loft_random *random)
{
    static const struct loft_key zero;
    const struct loft_secret *secret = &hasher->secret;

    hasher->spec = *spec;
    loft_secret_init(&hasher->secret, random);
    hasher->ipv4_sum = loft_hash_pair(secret, &zero, 1, 5)
                       + loft_hash_pair(secret, &zero, 2, 6)
                       + loft_hash_pair(secret, &zero, 3, 7);
}

/* Sets the fingerprint and size of frame 'i' in 'batch', whatever it holds. */
void
loft_hasher_frame(const struct loft_hasher *hasher, struct loft_batch *batch,
                  size_t i)
{
    uint32_t len = batch->lens[i];
    struct loft_key key;

    size_t headers =
        loft_extract(&hasher->spec, batch->frames[i], len, len, &key);
    uint64_t fingerprint = loft_hash_key(&hasher->secret, &key);

    batch->lo[i] = fingerprint;
    batch->hi[i] = fingerprint >> 32;
    batch->sizes[i] = len;
    if (LOFT_UNLIKELY(batch->mtu && len > batch->mtu + ETH_HEADER_LEN)) {
        size_t max_len = batch->mtu + ETH_HEADER_LEN
                         + VLAN_HEADER_LEN * (!!key.vlans[0] + !!key.vlans[1]);

        batch->sizes[i] =
            loft_segmented_size(len, headers, loft_sat_sub(max_len, headers));
    }
}

static bool
portable_is_supported(void)
{
    return true;
}

static void
portable_hash(const struct loft_hasher *hasher, struct loft_batch *batch)
{
    for (size_t i = 0; i < batch->n; i++) {
        loft_hasher_frame(hasher, batch, i);
    }
}

static struct loft_scan_result
portable_scan(const struct loft_scan *scan, const struct loft_batch *batch,
              uint32_t *indexes)
{
    struct loft_scan_result result = {0, 0};

    for (uint32_t i = 0; i < batch->n; i++) {
        uint32_t lo = batch->lo[i];
        uint32_t hi = batch->hi[i];
        uint32_t dice =
            (lo ^ i * LOFT_DICE_STEP) * scan->dice_mul + scan->dice_add;
        uint32_t odds =
            LOFT_MIN(batch->sizes[i], scan->sample_gap) * scan->sample_scale;

        indexes[i] = loft_hash_index(scan->seed, scan->shift, lo, hi);
        result.listed |= (uint32_t) loft_filter_test(&scan->filter, lo, hi)
                         << i;
        result.sampled |= (uint32_t) (dice >> 1 < odds) << i;
    }
    return result;
}

const struct loft_kernel loft_kernel_portable = {
    .name = "portable",
    .is_supported = portable_is_supported,
    .hash = portable_hash,
    .scan = portable_scan,
};
