/* SPDX-License-Identifier: Apache-2.0 */

#ifndef SENDER_H
#define SENDER_H 1

/* When a flow sends. */

#include "loft-bucket.h"

enum temper {
    TEMPER_EXACT,  /* Sends at the first nanosecond at which it may. */
    TEMPER_BURSTY, /* The same, with pauses in which it saves up. */
    TEMPER_SLY,    /* Pays for a little less than it sends. */
    TEMPER_GREEDY, /* Pays for a quarter. */
};

/* What a sender owes under one allowance.  Zero-initialize before use. */
struct debt {
    unsigned __int128 nanobits;
    uint64_t as_of;
};

uint64_t sender_next_time(const struct debt *, const struct loft_allowance *,
                          uint32_t size, uint64_t from);
void sender_pay(struct debt *, const struct loft_allowance *, enum temper,
                uint32_t size, uint64_t now);

#endif /* sender.h */
