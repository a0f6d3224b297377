/* SPDX-License-Identifier: Apache-2.0 */

#include "replay/min-rate.h"

#include <stdlib.h>
#include <string.h>

#include "fatal.h"
#include "loft-bucket.h"

struct min_rate_point {
    uint64_t time;
    uint64_t bytes;
};

/* Returns true if 'b' is below the line from 'a' to 'c'. */
static bool
is_corner(const struct min_rate_point *a, const struct min_rate_point *b,
          const struct min_rate_point *c)
{
    return (unsigned __int128) (b->bytes - a->bytes) * (c->time - a->time)
           < (unsigned __int128) (c->bytes - a->bytes) * (b->time - a->time);
}

static void
extend_hull(struct min_rate_flow *f, struct min_rate_point point)
{
    if (f->end && f->points[f->end - 1].time == point.time) {
        return;
    }
    while (f->end - f->first >= 2
           && !is_corner(&f->points[f->end - 2], &f->points[f->end - 1],
                         &point)) {
        f->end--;
    }

    if (f->end == f->room) {
        if (f->first && f->first >= f->room / 2) {
            f->end -= f->first;
            memmove(f->points, &f->points[f->first],
                    f->end * sizeof *f->points);
            f->first = 0;
        } else {
            f->room = f->room ? 2 * f->room : 1;
            f->points = xreallocarray(f->points, f->room, sizeof *f->points);
        }
    }
    f->points[f->end++] = point;
}

/* Adds a packet of 'size' bytes at 'now' to flow 'f', which has sent 'before'
 * bytes, none later.  Returns true if that changes the answer in 'm'. */
bool
min_rate_add(struct min_rate *m, struct min_rate_flow *f, uint64_t before,
             uint64_t size, uint64_t now)
{
    bool changed = false;

    if (!m->impossible) {
        extend_hull(f, (struct min_rate_point){now, before});
    }
    while (!m->impossible) {
        const struct min_rate_point *p = &f->points[f->first];
        uint64_t excess = loft_sat_sub(before + size - p->bytes, m->burst);
        uint64_t duration = now - p->time;

        if (f->end - f->first >= 2
            && !loft_rate_exceeded(m->rate_bps, p[1].time - p->time,
                                   p[1].bytes - p->bytes)) {
            f->first++;
        } else if (loft_rate_exceeded(m->rate_bps, duration, excess)) {
            m->rate_bps = loft_rate_of(excess, duration);
            m->impossible = !duration || m->rate_bps == INT64_MAX;
            m->rate_bps += loft_rate_exceeded(m->rate_bps, duration, excess);
            changed = true;
        } else {
            break;
        }
    }
    return changed;
}

void
min_rate_flow_destroy(struct min_rate_flow *f)
{
    free(f->points);
}
