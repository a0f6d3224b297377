/* SPDX-License-Identifier: Apache-2.0 */

#ifndef CAPTURE_H
#define CAPTURE_H 1

/* The Ethernet frames of a sound pcap or pcapng file, for tests. */

#include "loft-util.h"

/* Gets a frame at its length on the wire, with zeros where the capture has
 * left bytes out. */
typedef void capture_func(const uint8_t *frame, size_t len);

bool capture_for_each_frame(const char *path, capture_func *);

#endif /* capture.h */
