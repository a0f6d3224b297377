/* SPDX-License-Identifier: Apache-2.0 */

#include "replay/timeline.h"

#include <stdlib.h>

#include "fatal.h"

/* The most that a packet is moved.  ntpd sets a clock only for errors of 128
 * ms or more.  Interfaces take turns to be written, in longer runs. */
#define MAX_LATE (100 * LOFT_MSEC)
#define MAX_LATE_ACROSS_INTERFACES LOFT_SEC

/* Steps back keep coming if the last was within this many times the size of
 * this one.  Pauses for the others lengthen a capture by 2 % at most. */
#define RECURRENCE 100

/* The clock stays below this, so that a ban time can be added to it. */
#define MAX_TIME (UINT64_C(1) << 63)

struct timeline {
    uint64_t max_gap;
    struct timeline_stats stats;

    /* The frame that is furthest ahead. */
    bool started;
    uint64_t stamp;
    uint32_t interface;
    uint64_t time;
    uint64_t elapsed;

    uint64_t floor;     /* No packet may be moved to before this time. */
    uint64_t last_late; /* 'time' as of the last frame that was late. */

    /* Packets that came in order are in a ring, the rest in a binary heap. */
    struct packet ring[TIMELINE_DEPTH];
    size_t ring_first, ring_n;
    struct packet heap[TIMELINE_DEPTH];
    size_t heap_n;
};

/* Returns a timeline on whose clock no gap is longer than 'max_gap'. */
struct timeline *
timeline_create(uint64_t max_gap)
{
    struct timeline *t = xcalloc(1, sizeof *t);

    t->max_gap = max_gap;
    return t;
}

void
timeline_destroy(struct timeline *t)
{
    free(t);
}

const struct timeline_stats *
timeline_stats(const struct timeline *t)
{
    return &t->stats;
}

static void
heap_push(struct timeline *t, const struct packet *packet)
{
    size_t i = t->heap_n++;

    for (; i && t->heap[(i - 1) / 2].time > packet->time; i = (i - 1) / 2) {
        t->heap[i] = t->heap[(i - 1) / 2];
    }
    t->heap[i] = *packet;
}

static void
heap_pop(struct timeline *t)
{
    const struct packet *last = &t->heap[--t->heap_n];
    size_t i = 0;

    for (size_t child = 1; child < t->heap_n; i = child, child = 2 * i + 1) {
        child += t->heap[child + 1].time < t->heap[child].time;
        if (last->time <= t->heap[child].time) {
            break;
        }
        t->heap[i] = t->heap[child];
    }
    t->heap[i] = *last;
}

/* Returns true if a frame that is 'late' is to be moved to its place. */
static bool
should_sort(const struct timeline *t, uint64_t late, uint32_t interface)
{
    return late <= (interface == t->interface ? MAX_LATE
                                              : MAX_LATE_ACROSS_INTERFACES)
           && late <= t->time - t->floor && t->stats.steps
           && t->time - t->last_late <= RECURRENCE * late;
}

/* Adds a frame with 'stamp' from 'interface'.  'packet' is NULL if the frame
 * only tells the time.  Call timeline_take() after each call.  Returns false
 * if the clock has run out, after centuries. */
bool
timeline_put(struct timeline *t, uint64_t stamp, uint32_t interface,
             const struct packet *packet)
{
    bool is_late = t->started && (int64_t) (stamp - t->stamp) < 0;
    uint64_t gap = !t->started ? 0
                   : is_late   ? t->stamp - stamp
                               : stamp - t->stamp;

    if (is_late && should_sort(t, gap, interface)) {
        t->stats.sorted++;
        t->last_late = t->time;
        if (packet) {
            struct packet moved = *packet;

            moved.time = t->time - gap;
            moved.elapsed = loft_sat_sub(t->elapsed, gap);
            heap_push(t, &moved);
        }
        return true;
    }

    uint64_t advance = LOFT_MIN(gap, t->max_gap);
    if (advance >= MAX_TIME - t->time) {
        return false;
    }
    t->started = true;
    t->stamp = stamp;
    t->interface = interface;
    t->time += advance;
    if (is_late) {
        t->stats.steps++;
        t->floor = t->last_late = t->time;
        t->elapsed =
            gap <= MAX_LATE ? loft_sat_sub(t->elapsed, gap) : t->elapsed;
    } else {
        t->elapsed = LOFT_MIN(t->elapsed + gap, MAX_TIME);
        t->stats.elapsed = LOFT_MAX(t->stats.elapsed, t->elapsed);
        if (advance < gap) {
            t->floor = t->time;
        }
    }

    if (packet) {
        struct packet *slot =
            &t->ring[(t->ring_first + t->ring_n++) % TIMELINE_DEPTH];

        *slot = *packet;
        slot->time = t->time;
        slot->elapsed = t->elapsed;
    }
    return true;
}

/* Moves the earliest packet to '*packet' if 't' is full, or with 'drain', if
 * it has any.  Otherwise returns false. */
bool
timeline_take(struct timeline *t, bool drain, struct packet *packet)
{
    const struct packet *first = &t->ring[t->ring_first];

    if (t->ring_n + t->heap_n < (drain ? 1 : TIMELINE_DEPTH)) {
        return false;
    } else if (t->heap_n && (!t->ring_n || t->heap[0].time < first->time)) {
        *packet = t->heap[0];
        heap_pop(t);
    } else {
        *packet = *first;
        t->ring_first = (t->ring_first + 1) % TIMELINE_DEPTH;
        t->ring_n--;
    }
    t->floor = LOFT_MAX(t->floor, packet->time);
    return true;
}
