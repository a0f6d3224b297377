/* SPDX-License-Identifier: Apache-2.0 */

#ifndef SIM_H
#define SIM_H 1

/* loft_nic, running in GHDL inside loft_shell.vhd.
 *
 * One thread at a time may call sim_read().  Any thread may call the other
 * functions between sim_start() and sim_stop().  If the simulator fails, the
 * process exits. */

#include "loft-random.h"
#include "loft-util.h"

struct sim;

struct sim_frame {
    const void *data;
    size_t len;
    bool bad;                   /* Marked with 'tuser'. */
    struct loft_random *stalls; /* If nonnull, the stream pauses at random. */
};

struct sim *sim_start(unsigned int n_ports);
void sim_stop(struct sim *);

void sim_queue_frame(struct sim *, unsigned int port,
                     const struct sim_frame *);
void sim_drain(struct sim *);

void sim_write(struct sim *, uint32_t address, uint32_t value);
void sim_read(struct sim *, uint32_t address, uint32_t *words, uint32_t n);
void sim_reset(struct sim *);

#endif /* sim.h */
