/* SPDX-License-Identifier: Apache-2.0 */

#include "rxq.h"

#include "reach.h"

static struct packet *
packet_at(struct rxq *q, size_t i)
{
    return &q->packets[(q->head + i) % RXQ_SIZE];
}

/* Adds 'packet' to 'q', unless that is full. */
void
rxq_push(struct rxq *q, const struct packet *packet)
{
    if (q->n < RXQ_SIZE) {
        *packet_at(q, q->n++) = *packet;
    }
}

/* Sets aside up to 'max' packets for rxq_finish().  Returns false if there are
 * none. */
bool
rxq_receive(struct rxq *q, size_t max)
{
    q->n_taken = LOFT_MIN(q->n, max);
    return q->n_taken;
}

/* Notes that the poller of 'q' has read 'now' from the clock. */
void
rxq_note_poll(struct rxq *q, uint64_t now, uint64_t max_delay)
{
    uint64_t gap = now - q->last_poll;
    bool stalled = gap > max_delay / 8;

    q->n_polls++;
    q->last_poll = now;
    q->polling_time += stalled ? (max_delay + 127) / 128 : gap;
    for (size_t i = q->n; i-- && !packet_at(q, i)->first_poll;) {
        struct packet *p = packet_at(q, i);

        p->first_poll = q->n_polls;
        p->polling_time =
            q->polling_time - (stalled ? 0 : loft_sat_sub(now, p->time));
    }
}

static uint64_t
waited(const struct rxq *q, const struct packet *p)
{
    return q->polling_time - p->polling_time;
}

static bool
is_overdue(const struct rxq *q, const struct packet *p, uint64_t max_delay)
{
    return p->first_poll && p->first_poll < q->n_polls
           && waited(q, p) >= max_delay;
}

/* Drops all that is overdue, and moves to 'packets' the rest of what was set
 * aside.  Returns how many that is. */
size_t
rxq_finish(struct rxq *q, uint64_t max_delay,
           struct packet packets[LOFT_BATCH_SIZE])
{
    size_t n = 0;

    for (; q->n; q->head++, q->n--, q->n_taken -= !!q->n_taken) {
        const struct packet *p = packet_at(q, 0);

        if (is_overdue(q, p, max_delay)) {
            continue;
        } else if (!q->n_taken) {
            break;
        }
        REACH(p->first_poll && waited(q, p) > max_delay - max_delay / 16,
              "have a packet that waits nearly as long as it may");
        packets[n++] = *p;
    }
    return n;
}
