/* SPDX-License-Identifier: Apache-2.0 */

#ifndef REPLAY_INPUT_H
#define REPLAY_INPUT_H 1

/* A file or standard input, read once from start to end, and unpacked on the
 * way if it is gzipped. */

#include <stdio.h>

#include "loft-error.h"

#define INPUT_HEAD_LEN 24

struct input {
    FILE *stream;

    /* The first bytes, which 'stream' also has. */
    uint8_t head[INPUT_HEAD_LEN];
    size_t head_len;

    uint64_t size; /* Of a regular file as it is stored, otherwise 0. */

    /* Why 'stream' has ended, if not at the end of the data. */
    bool cut_off; /* The gzip data stops short. */
    bool failed;
    struct loft_error error;

    /* The input's own. */
    struct gzFile_s *gz;
    size_t head_pos;
};

bool input_open(struct input *, const char *name, struct loft_error *);
void input_close(struct input *);
double input_fraction(const struct input *);

#endif /* replay/input.h */
