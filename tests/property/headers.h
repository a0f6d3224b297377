/* SPDX-License-Identifier: Apache-2.0 */

#ifndef HEADERS_H
#define HEADERS_H 1

/* Packets by their header fields, and which of them are of one flow.
 *
 * The latter follows docs/configuration.md, and uses no parser. */

#include "loft-key.h"
#include "loft-random.h"

#define HEADERS_MAX_FRAME 192

/* In host byte order.  Fields that the type has no use for are ignored. */
struct headers {
    uint32_t tun_id;
    uint8_t eth_dst[6], eth_src[6];
    uint8_t n_vlans;
    uint16_t vids[LOFT_MAX_VLANS + 1];
    uint16_t eth_type;
    uint32_t label;
    uint8_t src[16], dst[16];
    bool is_fragment;
    uint8_t proto;
    uint16_t tp_src, tp_dst;
};

void headers_init(struct headers *, unsigned int vlan_limit,
                  struct loft_random *);
void headers_change(struct headers *, struct loft_random *);
bool headers_same_flow(const struct headers *, const struct headers *,
                       const struct loft_key_spec *);
size_t headers_to_frame(const struct headers *, struct loft_random *,
                        uint8_t frame[HEADERS_MAX_FRAME]);

#endif /* headers.h */
