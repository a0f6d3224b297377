/* SPDX-License-Identifier: Apache-2.0 */

#include "sender.h"

static unsigned __int128
nanobits(uint64_t bytes)
{
    return (unsigned __int128) bytes * 8 * LOFT_SEC;
}

/* Returns the first time, no sooner than 'from', at which one who has 'debt'
 * may send 'size' bytes, which must fit in the burst. */
uint64_t
sender_next_time(const struct debt *debt,
                 const struct loft_allowance *allowance, uint32_t size,
                 uint64_t from)
{
    unsigned __int128 room = nanobits(allowance->burst - size);
    uint64_t time = debt->as_of;

    if (debt->nanobits > room) {
        time += (debt->nanobits - room - 1) / allowance->rate_bps + 1;
    }
    return LOFT_MAX(time, from);
}

/* Adds to 'debt' what one of 'temper' pays for 'size' bytes sent at 'now'. */
void
sender_pay(struct debt *debt, const struct loft_allowance *allowance,
           enum temper temper, uint32_t size, uint64_t now)
{
    unsigned __int128 paid =
        (unsigned __int128) allowance->rate_bps * (now - debt->as_of);
    unsigned __int128 cost = nanobits(size);

    debt->nanobits -= LOFT_MIN(debt->nanobits, paid);
    debt->nanobits += temper == TEMPER_GREEDY ? cost / 4
                      : temper == TEMPER_SLY  ? cost - cost / 64
                                              : cost;
    debt->as_of = now;
}
