/* SPDX-License-Identifier: Apache-2.0 */

#ifndef RXQ_H
#define RXQ_H 1

/* A receive queue that keeps the one promise that loft-arrival.h asks for.
 *
 * It drops what has waited for the longest delay of polling time.  Anything
 * less it hands over, however old by the clock. */

#include "loft-arrival.h"
#include "loft-batch.h"

#define RXQ_SIZE 256

struct packet {
    uint8_t flow;
    bool is_copy;   /* Of one that came in on another port. */
    bool offloaded; /* A NIC has counted it. */
    uint32_t size;
    uint64_t time;

    /* The queue's own. */
    uint64_t first_poll;   /* The number of the first to find it, or 0. */
    uint64_t polling_time; /* When it came. */
};

/* Zero-initialize before use. */
struct rxq {
    struct packet packets[RXQ_SIZE];
    size_t head, n;
    size_t n_taken; /* Between rxq_receive() and rxq_finish(). */

    uint64_t n_polls;
    uint64_t last_poll;
    uint64_t polling_time;
};

void rxq_push(struct rxq *, const struct packet *);
bool rxq_receive(struct rxq *, size_t max);
void rxq_note_poll(struct rxq *, uint64_t now, uint64_t max_delay);
size_t rxq_finish(struct rxq *, uint64_t max_delay,
                  struct packet packets[LOFT_BATCH_SIZE]);

#endif /* rxq.h */
