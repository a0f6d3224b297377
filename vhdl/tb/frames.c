/* SPDX-License-Identifier: Apache-2.0 */

#include "frames.h"

#define PICK(RANDOM, ARRAY) \
    (ARRAY)[loft_random_range(RANDOM, LOFT_ARRAY_SIZE(ARRAY))]

static bool
one_in(struct loft_random *random, uint32_t n)
{
    return !loft_random_range(random, n);
}

static void
put_be16(uint8_t *p, uint16_t value)
{
    p[0] = value >> 8;
    p[1] = value;
}

/* Returns 'right', or sometimes a value near it, a small one or any one. */
static uint16_t
bend(struct loft_random *random, size_t right)
{
    switch (loft_random_range(random, 16)) {
    case 0:
    case 1:
        return right - 2 + loft_random_range(random, 5);
    case 2:
        return loft_random_range(random, 44);
    case 3:
        return loft_random_next(random);
    default:
        return right;
    }
}

/* Fills all of 'frame' and returns the frame's length.  Most frames are IP.
 * Many are malformed or short by a byte or two, at each place where a parser
 * has to decide. */
size_t
frame_random(struct loft_random *random, uint8_t frame[FRAME_MAX])
{
    static const uint8_t n_tags[] = {0, 0, 0, 0, 1, 1, 2, 2, 3};
    static const uint16_t tags[] = {0x8100, 0x8100, 0x8100, 0x88a8,
                                    0x88a8, 0x88a8, 0x9100};
    static const uint16_t others[] = {0x0806, 0x8847, 0x0040, 0x0801, 0x06dd};
    static const uint8_t protos[] = {6, 6, 6,  6,  6, 17, 17, 17, 132, 132,
                                     1, 1, 58, 58, 0, 43, 44, 51, 60,  50};

    for (size_t i = 0; i < FRAME_MAX; i += sizeof(uint64_t)) {
        uint64_t bits = loft_random_next(random);

        memcpy(&frame[i], &bits, sizeof bits);
    }

    uint8_t *ip = frame + 14;
    for (int i = PICK(random, n_tags); i > 0; i--) {
        put_be16(ip - 2, PICK(random, tags));
        ip += 4;
    }

    size_t payload = loft_random_range(random, one_in(random, 16)  ? 1500
                                               : one_in(random, 2) ? 24
                                                                   : 70);
    uint8_t proto =
        one_in(random, 16) ? loft_random_next(random) : PICK(random, protos);
    size_t len = ip - frame + payload;
    if (one_in(random, 2)) {
        put_be16(ip - 2, LOFT_ETH_TYPE_IPV4);
        if (!one_in(random, 12)) {
            ip[0] = (ip[0] & 0xf0) | 5;
        }
        put_be16(ip + 2, bend(random, 20 + payload));
        put_be16(ip + 6,
                 one_in(random, 4) ? 1 << loft_random_range(random, 16) : 0);
        ip[9] = proto;
        len += 20;
    } else {
        put_be16(ip - 2, LOFT_ETH_TYPE_IPV6);
        put_be16(ip + 4, bend(random, payload));
        ip[6] = proto;
        len += 40;
    }

    if (one_in(random, 12)) {
        put_be16(ip - 2, PICK(random, others));
    }
    return one_in(random, 10)   ? 1 + loft_random_range(random, len)
           : one_in(random, 10) ? len + loft_random_range(random, 30)
                                : len;
}

void
spec_random(struct loft_random *random, struct loft_key_spec *spec)
{
    enum loft_key_fields fields =
        one_in(random, 2) ? LOFT_KEY_5TUPLE : loft_random_range(random, 4);
    uint32_t ipv4_plen = loft_random_range(random, 48);
    uint32_t ipv6_plen = loft_random_range(random, 192);

    loft_key_spec_init(spec, fields, LOFT_MIN(ipv4_plen, 32),
                       LOFT_MIN(ipv6_plen, 128));
    spec->vlan_limit = 1 + loft_random_range(random, 2);
}
