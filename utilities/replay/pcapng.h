/* SPDX-License-Identifier: Apache-2.0 */

#ifndef REPLAY_PCAPNG_H
#define REPLAY_PCAPNG_H 1

/* A reader for pcapng.
 *
 * libpcap gives up on a file whose interfaces differ in link type or snapshot
 * length, or whose sections differ in byte order.  This reader does not. */

#include <stdio.h>

#include "loft-error.h"
#include "replay/record.h"

struct pcapng *pcapng_create(FILE *);
void pcapng_destroy(struct pcapng *);
enum record_status pcapng_next(struct pcapng *, struct record *,
                               struct loft_error *);

#endif /* replay/pcapng.h */
