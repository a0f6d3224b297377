/* SPDX-License-Identifier: Apache-2.0 */

#include "oracle.h"

#include "property.h"

struct oracle_packet {
    uint64_t time;
    uint32_t size;
};

/* Forgets all packets and frees their memory. */
void
oracle_clear(struct oracle *oracle)
{
    free(oracle->packets);
    *oracle = (struct oracle){0};
}

/* Records a packet, which is no older than the last. */
void
oracle_add(struct oracle *oracle, uint64_t time, uint32_t size)
{
    if (oracle->n == oracle->allocated) {
        oracle->allocated = 2 * oracle->allocated + 256;
        oracle->packets = reallocarray(oracle->packets, oracle->allocated,
                                       sizeof *oracle->packets);
        if (!oracle->packets) {
            abort();
        }
    }
    oracle->packets[oracle->n++] = (struct oracle_packet){time, size};
}

/* Returns 'bytes' less what 'allowance' carries in 'duration', in billionths
 * of a bit. */
static __int128
surplus(const struct loft_allowance *allowance, uint64_t bytes,
        uint64_t duration)
{
    return (__int128) bytes * 8000000000
           - (__int128) allowance->rate_bps * duration;
}

/* Returns how the worst of all intervals compares with 'allowance'. */
enum oracle_verdict
oracle_judge(const struct oracle *oracle,
             const struct loft_allowance *allowance)
{
    const __int128 limit = surplus(allowance, allowance->burst, 0);
    enum oracle_verdict verdict = ORACLE_BELOW;
    __int128 lowest = 0;
    uint64_t bytes = 0;
    size_t first = 0;

    /* An interval's surplus is the difference of those up to its two ends. */
    for (size_t i = 0; i < oracle->n; i++) {
        const struct oracle_packet *p = &oracle->packets[i];
        uint64_t age = p->time - oracle->packets[0].time;

        if (surplus(allowance, bytes, age) < lowest) {
            lowest = surplus(allowance, bytes, age);
            first = i;
        }
        bytes += p->size;

        __int128 worst = surplus(allowance, bytes, age) - lowest;
        if (worst > limit) {
            return ORACLE_OVER;
        } else if (worst + allowance->rate_bps > limit
                   && p->time > oracle->packets[first].time) {
            verdict = ORACLE_AT_LIMIT;
        }
    }
    return verdict;
}

/* Returns true if 'claim', supposing it true, breaks 'allowance'. */
bool
oracle_is_overuse(const struct loft_bucket *claim,
                  const struct loft_allowance *allowance)
{
    return surplus(allowance, claim->bytes, claim->until - claim->since)
           > surplus(allowance, allowance->burst, 0);
}

/* Returns true if the flow sent at least the bytes in 'claim' in its time. */
bool
oracle_confirms(const struct oracle *oracle, const struct loft_bucket *claim)
{
    uint64_t bytes = 0;

    for (size_t i = 0; i < oracle->n; i++) {
        const struct oracle_packet *p = &oracle->packets[i];

        if (p->time >= claim->since && p->time <= claim->until) {
            bytes += p->size;
        }
    }
    return bytes >= claim->bytes;
}
