/* SPDX-License-Identifier: Apache-2.0 */

#include "traffic.h"

#include <arpa/inet.h>
#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>

static uint16_t
checksum(const struct iphdr *ip)
{
    uint16_t halves[sizeof *ip / 2];
    uint32_t sum = 0;

    memcpy(halves, ip, sizeof halves);
    for (size_t i = 0; i < LOFT_ARRAY_SIZE(halves); i++) {
        sum += halves[i];
    }
    sum = (sum & 0xffff) + (sum >> 16);
    return ~(sum + (sum >> 16));
}

/* Writes a frame of 'flow' that is 'size' bytes long, at least 42. */
void
traffic_frame(uint32_t flow, size_t size, uint8_t *frame)
{
    const struct ether_header eth = {
        .ether_dhost = {2, 0, 0, 0, 0, 2},
        .ether_shost = {2, 0, 0, 0, 0, 1},
        .ether_type = htons(ETHERTYPE_IP),
    };
    struct iphdr ip = {
        .version = 4,
        .ihl = sizeof ip / 4,
        .tot_len = htons(size - sizeof eth),
        .ttl = 64,
        .protocol = IPPROTO_UDP,
        .saddr = htonl(0xc6120001 + flow),
        .daddr = htonl(0xc6130001),
    };
    const struct udphdr udp = {
        .source = htons(4000),
        .dest = htons(53),
        .len = htons(size - sizeof eth - sizeof ip),
    };

    ip.check = checksum(&ip);
    memset(frame, 0, size);
    memcpy(frame, &eth, sizeof eth);
    memcpy(frame + sizeof eth, &ip, sizeof ip);
    memcpy(frame + sizeof eth + sizeof ip, &udp, sizeof udp);
}

/* If a frame is due at 'now', in nanoseconds, writes it and returns true. */
bool
traffic_next(struct traffic *t, uint64_t now, uint8_t *frame)
{
    const uint64_t pps[] = {t->overuser_pps, (uint64_t) t->n_flows * t->pps};
    size_t i = !pps[0] || (pps[1] && t->due[1] < t->due[0]);

    if (!pps[i] || t->due[i] > now) {
        return false;
    }

    t->due[i] = LOFT_MAX(t->due[i], loft_sat_sub(now, TRAFFIC_MAX_LAG))
                + (LOFT_SEC + pps[i] - 1) / pps[i];
    traffic_frame(i ? 1 + t->sent[i] % t->n_flows : 0, t->size, frame);
    t->sent[i]++;
    return true;
}
