/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTF8_H
#define UTF8_H 1

/* Text that came from outside, and that may or may not be UTF-8. */

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

size_t utf8_decode(const char *, uint32_t *c);
void utf8_print(FILE *, const char *);

static inline bool
utf8_is_control(uint32_t c)
{
    return c < 0x20 || (c >= 0x7f && c < 0xa0);
}

#endif /* utf8.h */
