/* SPDX-License-Identifier: Apache-2.0 */

#include "capture.h"

#include <stdio.h>
#include <string.h>

#define LINK_ETHERNET 1
#define MAX_INTERFACES 64
#define MAX_RECORD (1 << 18)

#define PCAP_MICROSECONDS 0xa1b2c3d4
#define PCAP_NANOSECONDS 0xa1b23c4d

#define BLOCK_SECTION 0x0a0d0d0a
#define BLOCK_INTERFACE 1
#define BLOCK_PACKET 6
#define SECTION_MAGIC 0x1a2b3c4d

struct reader {
    FILE *file;
    capture_func *func;
    bool big_endian;
    uint8_t record[MAX_RECORD];
};

/* Reads bytes 'from' up to 'to' of the record. */
static bool
fill(struct reader *r, size_t from, size_t to)
{
    return from <= to && to <= MAX_RECORD
           && fread(&r->record[from], 1, to - from, r->file) == to - from;
}

static uint32_t
get(const struct reader *r, size_t offset, size_t size)
{
    uint32_t value = 0;

    for (size_t i = 0; i < size; i++) {
        value = value << 8
                | r->record[offset + (r->big_endian ? i : size - 1 - i)];
    }
    return value;
}

/* Hands on the frame at 'offset', which its two lengths precede. */
static bool
deliver(struct reader *r, size_t offset)
{
    size_t captured = get(r, offset - 8, 4);
    size_t len = get(r, offset - 4, 4);

    if (len > MAX_RECORD - offset) {
        return false;
    } else if (captured < len) {
        memset(&r->record[offset + captured], 0, len - captured);
    }
    r->func(&r->record[offset], len);
    return true;
}

static bool
is_pcap(const struct reader *r)
{
    return get(r, 0, 4) == PCAP_MICROSECONDS
           || get(r, 0, 4) == PCAP_NANOSECONDS;
}

static bool
read_pcap(struct reader *r)
{
    bool ethernet = (get(r, 20, 4) & 0xffff) == LINK_ETHERNET;

    while (fill(r, 0, 16)) {
        if (!fill(r, 16, 16 + (size_t) get(r, 8, 4))
            || (ethernet && !deliver(r, 16))) {
            return false;
        }
    }
    return true;
}

static bool
read_pcapng(struct reader *r)
{
    bool ethernet[MAX_INTERFACES];
    size_t n_interfaces = 0;

    rewind(r->file);
    while (fill(r, 0, 12)) {
        if (get(r, 0, 4) == BLOCK_SECTION) {
            r->big_endian = r->record[8] == SECTION_MAGIC >> 24;
            n_interfaces = 0;
        }

        uint32_t type = get(r, 0, 4);
        if (!fill(r, 12, get(r, 4, 4))) {
            return false;
        } else if (type == BLOCK_INTERFACE && n_interfaces < MAX_INTERFACES) {
            ethernet[n_interfaces++] = get(r, 8, 2) == LINK_ETHERNET;
        } else if (type == BLOCK_PACKET) {
            size_t interface = get(r, 8, 4);

            if (interface >= n_interfaces
                || (ethernet[interface] && !deliver(r, 28))) {
                return false;
            }
        }
    }
    return true;
}

/* Calls 'func' for each Ethernet frame in 'path'.  Returns false if the file
 * cannot be read to its end. */
bool
capture_for_each_frame(const char *path, capture_func *func)
{
    static struct reader r;
    bool ok = false;

    r.file = fopen(path, "rb");
    r.func = func;
    if (!r.file) {
        return false;
    } else if (fill(&r, 0, 24)) {
        r.big_endian = r.record[0] == PCAP_MICROSECONDS >> 24;
        ok = is_pcap(&r) ? read_pcap(&r)
                         : get(&r, 0, 4) == BLOCK_SECTION && read_pcapng(&r);
    }
    fclose(r.file);
    return ok;
}
