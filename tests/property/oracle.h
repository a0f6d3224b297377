/* SPDX-License-Identifier: Apache-2.0 */

#ifndef ORACLE_H
#define ORACLE_H 1

/* What one flow really sent under one allowance, judged by the definition: at
 * most rate * t + burst bytes in any interval t.
 *
 * This shares no arithmetic with the library or with the senders. */

#include "loft-bucket.h"

/* Zero-initialize before use. */
struct oracle {
    struct oracle_packet *packets; /* In order of time. */
    size_t n, allocated;
};

enum oracle_verdict {
    ORACLE_BELOW,
    ORACLE_AT_LIMIT, /* Some packet could not have come a nanosecond sooner. */
    ORACLE_OVER,
};

void oracle_clear(struct oracle *);
void oracle_add(struct oracle *, uint64_t time, uint32_t size);

enum oracle_verdict oracle_judge(const struct oracle *,
                                 const struct loft_allowance *);
bool oracle_is_overuse(const struct loft_bucket *claim,
                       const struct loft_allowance *);
bool oracle_confirms(const struct oracle *, const struct loft_bucket *claim);

#endif /* oracle.h */
