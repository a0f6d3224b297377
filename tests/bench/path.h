/* SPDX-License-Identifier: Apache-2.0 */

#ifndef BENCH_PATH_H
#define BENCH_PATH_H 1

/* A way to handle packets, for bench-path to time. */

#include "loft-util.h"

#define PATH_BATCH 32

struct path {
    /* Handles 'n' frames, at most PATH_BATCH, that arrived at 'now'. */
    void (*process)(struct path *, uint8_t *const *frames,
                    const uint32_t *lens, size_t n, uint64_t now);

    /* Does, untimed, what would be another thread's work.  May be NULL. */
    void (*maintain)(struct path *);

    void (*destroy)(struct path *);
};

/* LOFT's whole packet path, with a full watchlist and 'n_bans' bans on flows
 * that send nothing.  'settings' are names and values, up to a NULL.  With
 * 'sibling', it is another worker of the same detector. */
struct path *path_loft_create(const char *const *settings, uint32_t n_flows,
                              uint32_t n_bans, struct path *sibling);

/* The peers.  They need DPDK to be running. */
struct path *path_meter_create(uint32_t n_flows);
struct path *path_sketch_create(void);

#endif /* path.h */
