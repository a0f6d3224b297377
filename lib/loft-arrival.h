/* SPDX-License-Identifier: Apache-2.0 */

#ifndef LOFT_ARRIVAL_H
#define LOFT_ARRIVAL_H 1

/* When the packets in a receive queue can have arrived.
 *
 * All that a poller knows is that a packet came after the queue was last seen
 * empty.  An overloaded queue is never empty, which would excuse any flow, so
 * while polling keeps going a packet is taken to have waited at most
 * 'max_delay'.  Time during which nobody polled does not count toward that:
 * after a stall, the backlog has 'max_delay' to drain.
 *
 * Only the thread that polls the queue may use its struct loft_arrival. */

#include "loft-util.h"

/* Zero-initialize before use. */
struct loft_arrival {
    uint64_t earliest; /* Nothing in the queue is older. */
    uint64_t last_poll;
    uint64_t grace_until; /* When the last stall stops being an excuse. */

    /* As of the last batch. */
    uint64_t batch_earliest;
    uint64_t epoch;
};

/* Notes that a poll that began no sooner than 'now' found nothing. */
static inline void
loft_arrival_empty(struct loft_arrival *arrival, uint64_t now)
{
    arrival->earliest = arrival->last_poll = now;
}

/* Call this before loft_arrival_batch(), with a number that changes whenever
 * the device does.  A port that is down reports an empty queue without
 * looking, so after a change the empty polls since the last batch prove
 * nothing. */
static inline void
loft_arrival_set_epoch(struct loft_arrival *arrival, uint64_t epoch,
                       uint64_t now, uint64_t max_delay)
{
    if (LOFT_UNLIKELY(epoch != arrival->epoch)) {
        arrival->epoch = epoch;
        arrival->earliest = arrival->batch_earliest;
        arrival->last_poll = now;
        arrival->grace_until = now + max_delay;
    }
}

/* Notes that a poll returned packets at 'now'.  Returns the earliest time at
 * which they can have arrived. */
static inline uint64_t
loft_arrival_batch(struct loft_arrival *arrival, uint64_t now,
                   uint64_t max_delay)
{
    uint64_t floor = 0;

    if (LOFT_UNLIKELY(now - arrival->last_poll > max_delay / 8)) {
        /* Even a poller that stalls all the time must be no shelter. */
        floor = loft_sat_sub(arrival->last_poll, 4 * max_delay);
        arrival->grace_until = now + max_delay;
    } else if (now >= arrival->grace_until) {
        floor = loft_sat_sub(now, max_delay);
    }
    arrival->last_poll = now;
    arrival->earliest = LOFT_MIN(LOFT_MAX(arrival->earliest, floor), now);
    arrival->batch_earliest = arrival->earliest;
    return arrival->earliest;
}

#endif /* loft-arrival.h */
