/* SPDX-License-Identifier: Apache-2.0 */

#include "headers.h"

#include <netinet/in.h>

#include "property.h"

#define L4_LEN 20

static const uint16_t eth_types[] = {0x0800, 0x0800, 0x0800, 0x86dd, 0x86dd,
                                     0x86dd, 0x8847, 0x8848, 0x0806, 0x88b5};
static const uint8_t protos[] = {6, 6, 17, 17, 132, 1, 58, 2, 47, 50, 255};

static void
randomize(uint8_t *bytes, size_t n, struct loft_random *r)
{
    for (size_t i = 0; i < n; i++) {
        bytes[i] = loft_random_next(r);
    }
}

/* Returns a number of 'bits' bits, which is often 0. */
static uint32_t
any_value(struct loft_random *r, unsigned int bits)
{
    return one_in(r, 4) ? 0 : loft_random_next(r) >> (64 - bits);
}

/* Initializes 'h' at random, with at most 'vlan_limit' tags. */
void
headers_init(struct headers *h, unsigned int vlan_limit, struct loft_random *r)
{
    h->tun_id = one_in(r, 2) ? 0 : any_value(r, 32);
    randomize(h->eth_dst, sizeof h->eth_dst, r);
    randomize(h->eth_src, sizeof h->eth_src, r);
    h->n_vlans = loft_random_range(r, vlan_limit + 1);
    for (size_t i = 0; i < LOFT_ARRAY_SIZE(h->vids); i++) {
        h->vids[i] = any_value(r, 12);
    }
    h->eth_type = ANY_OF(r, eth_types);
    h->label = any_value(r, 20);
    randomize(h->src, sizeof h->src, r);
    randomize(h->dst, sizeof h->dst, r);
    h->is_fragment = one_in(r, 4);
    h->proto = ANY_OF(r, protos);
    h->tp_src = any_value(r, 16);
    h->tp_dst = any_value(r, 16);
}

static uint32_t
any_bit(struct loft_random *r, unsigned int bits)
{
    return UINT32_C(1) << loft_random_range(r, bits);
}

/* Changes one field of 'h', most often by one bit. */
void
headers_change(struct headers *h, struct loft_random *r)
{
    uint8_t *mac = one_in(r, 2) ? h->eth_src : h->eth_dst;
    uint8_t *address = one_in(r, 2) ? h->src : h->dst;
    uint16_t *port = one_in(r, 2) ? &h->tp_src : &h->tp_dst;
    size_t address_len = h->eth_type == LOFT_ETH_TYPE_IPV4 ? 4 : 16;

    switch (loft_random_range(r, 13)) {
    case 0:
        h->tun_id = h->tun_id && one_in(r, 2) ? 0 : h->tun_id ^ any_bit(r, 32);
        break;
    case 1:
        mac[loft_random_range(r, 6)] ^= any_bit(r, 8);
        break;
    case 2:
        h->n_vlans = loft_random_range(r, LOFT_ARRAY_SIZE(h->vids) + 1);
        break;
    case 3:
        h->vids[loft_random_range(r, LOFT_MAX_VLANS)] ^= any_bit(r, 12);
        break;
    case 4:
        h->eth_type = ANY_OF(r, eth_types);
        break;
    case 5:
        h->label ^= any_bit(r, 20);
        break;
    case 6:
        h->is_fragment = !h->is_fragment;
        break;
    case 7:
        h->proto = ANY_OF(r, protos);
        break;
    case 8:
    case 9:
        *port ^= any_bit(r, one_in(r, 2) ? 8 : 16); /* ICMP has only 8. */
        break;
    default:
        address[loft_random_range(r, address_len)] ^= any_bit(r, 8);
    }
}

static bool
is_ip(const struct headers *h)
{
    return h->eth_type == LOFT_ETH_TYPE_IPV4
           || h->eth_type == LOFT_ETH_TYPE_IPV6;
}

static bool
is_mpls(const struct headers *h)
{
    return h->eth_type == LOFT_ETH_TYPE_MPLS
           || h->eth_type == LOFT_ETH_TYPE_MPLS_MCAST;
}

static bool
is_icmp(const struct headers *h)
{
    return h->proto
           == (h->eth_type == LOFT_ETH_TYPE_IPV4 ? IPPROTO_ICMP
                                                 : IPPROTO_ICMPV6);
}

static bool
same_prefix(const uint8_t *a, const uint8_t *b, size_t bits)
{
    for (size_t i = 0; i < bits; i++) {
        if ((a[i / 8] ^ b[i / 8]) & 0x80 >> i % 8) {
            return false;
        }
    }
    return true;
}

static bool
same_addresses(const struct headers *a, const struct headers *b,
               const struct loft_key_spec *spec)
{
    bool ip = is_ip(a);
    size_t bits = !ip                                 ? 48
                  : a->eth_type == LOFT_ETH_TYPE_IPV4 ? spec->ipv4_plen
                                                      : spec->ipv6_plen;

    return same_prefix(ip ? a->src : a->eth_src, ip ? b->src : b->eth_src,
                       spec->fields == LOFT_KEY_DST ? 0 : bits)
           && same_prefix(ip ? a->dst : a->eth_dst, ip ? b->dst : b->eth_dst,
                          spec->fields == LOFT_KEY_SRC ? 0 : bits);
}

static bool
same_transport(const struct headers *a, const struct headers *b)
{
    bool has_ports = a->proto == IPPROTO_TCP || a->proto == IPPROTO_UDP
                     || a->proto == IPPROTO_SCTP;
    uint16_t mask = has_ports ? 0xffff : is_icmp(a) ? 0xff : 0;

    if (a->is_fragment || b->is_fragment) {
        return a->is_fragment == b->is_fragment;
    }
    return a->proto == b->proto && !((a->tp_src ^ b->tp_src) & mask)
           && !((a->tp_dst ^ b->tp_dst) & mask);
}

/* Returns true if 'b' is of the same flow under 'spec' as 'a', which has no
 * more tags than the limit. */
bool
headers_same_flow(const struct headers *a, const struct headers *b,
                  const struct loft_key_spec *spec)
{
    return a->tun_id == b->tun_id && a->n_vlans == b->n_vlans
           && !memcmp(a->vids, b->vids, a->n_vlans * sizeof *a->vids)
           && a->eth_type == b->eth_type && same_addresses(a, b, spec)
           && (!is_mpls(a) || a->label == b->label)
           && (!is_ip(a) || spec->fields != LOFT_KEY_5TUPLE
               || same_transport(a, b));
}

static uint8_t *
put16(uint8_t *p, uint16_t value)
{
    value = htons(value);
    return mempcpy(p, &value, sizeof value);
}

/* The functions below write over random bytes, and leave what may be anything.
 */

static uint8_t *
put_ipv4(uint8_t *ip, const struct headers *h, struct loft_random *r)
{
    static const uint16_t offsets[] = {0x2000, 0x2001, 0x1000, 1};
    size_t len = one_in(r, 4) ? 28 : 20;

    ip[0] = 0x40 | len / 4;
    put16(&ip[2], len + L4_LEN);
    put16(&ip[6], h->is_fragment ? ANY_OF(r, offsets) : ip[6] << 14);
    ip[9] = h->proto;
    memcpy(&ip[12], h->src, 4);
    memcpy(&ip[16], h->dst, 4);
    return ip + len;
}

static uint8_t *
put_ipv6(uint8_t *ip, const struct headers *h, struct loft_random *r)
{
    static const uint16_t offsets[] = {1, 9, 8, 0x8000};
    uint8_t *next = &ip[6];
    uint8_t *p = ip + 40;

    ip[0] = 0x60 | (ip[0] & 0xf);
    memcpy(&ip[8], h->src, 16);
    memcpy(&ip[24], h->dst, 16);
    if (one_in(r, 4)) {
        *next = IPPROTO_DSTOPTS;
        next = p;
        p[1] = 0;
        p += 8;
    }
    if (h->is_fragment || one_in(r, 8)) {
        *next = IPPROTO_FRAGMENT;
        next = p;
        put16(&p[2], h->is_fragment ? ANY_OF(r, offsets) : 0);
        p += 8;
    }
    *next = h->proto;
    put16(&ip[4], p + L4_LEN - (ip + 40));
    return p;
}

static void
put_transport(uint8_t *p, const struct headers *h)
{
    if (is_icmp(h)) {
        p[0] = h->tp_src;
        p[1] = h->tp_dst;
    } else {
        put16(put16(p, h->tp_src), h->tp_dst);
        p[12] = L4_LEN / 4 << 4;
    }
}

/* Stores in 'frame' one of the many that have 'h', and returns its length. */
size_t
headers_to_frame(const struct headers *h, struct loft_random *r,
                 uint8_t frame[HEADERS_MAX_FRAME])
{
    randomize(frame, HEADERS_MAX_FRAME, r);

    uint8_t *p = mempcpy(mempcpy(frame, h->eth_dst, 6), h->eth_src, 6);
    for (size_t i = 0; i < h->n_vlans; i++) {
        p = put16(p, one_in(r, 2) ? LOFT_ETH_TYPE_VLAN : LOFT_ETH_TYPE_QINQ);
        p = put16(p, (*p & 0xf0) << 8 | h->vids[i]);
    }
    p = put16(p, h->eth_type);

    if (is_mpls(h)) {
        put16(p, h->label >> 4);
        p[2] = h->label << 4 | (p[2] & 0xf);
    } else if (is_ip(h)) {
        p = (h->eth_type == LOFT_ETH_TYPE_IPV4 ? put_ipv4 : put_ipv6)(p, h, r);
        put_transport(p, h);
    }
    return p + L4_LEN + loft_random_range(r, 32) - frame;
}
