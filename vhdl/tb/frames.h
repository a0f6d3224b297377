/* SPDX-License-Identifier: Apache-2.0 */

#ifndef FRAMES_H
#define FRAMES_H 1

/* Random frames and key specs for testing the device's parser. */

#include "loft-key.h"
#include "loft-random.h"

/* A frame is at most this long, and its buffer must be. */
#define FRAME_MAX 2048

size_t frame_random(struct loft_random *, uint8_t frame[FRAME_MAX]);
void spec_random(struct loft_random *, struct loft_key_spec *);

#endif /* frames.h */
