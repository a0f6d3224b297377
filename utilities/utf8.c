/* SPDX-License-Identifier: Apache-2.0 */

#include "utf8.h"

/* Stores the first character of the string 's' in '*c' and returns its length
 * in bytes.  Returns 0 if 's' does not start with valid UTF-8. */
size_t
utf8_decode(const char *s, uint32_t *c)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *p = (const uint8_t *) s;

    *c = p[0];
    if (*c < 0x80) {
        return 1;
    } else if (*c < 0xc0 || *c >= 0xf8) {
        return 0;
    }

    size_t len = *c >= 0xf0 ? 4 : *c >= 0xe0 ? 3 : 2;
    *c &= 0x7f >> len;
    for (size_t i = 1; i < len; i++) {
        if ((p[i] & 0xc0) != 0x80) {
            return 0;
        }
        *c = *c << 6 | (p[i] & 0x3f);
    }

    bool surrogate = *c >= 0xd800 && *c < 0xe000;
    return *c < smallest[len] || *c > 0x10ffff || surrogate ? 0 : len;
}

/* Prints 's', with control characters and stray bytes written as \xNN. */
void
utf8_print(FILE *stream, const char *s)
{
    while (*s) {
        uint32_t c;
        size_t len = utf8_decode(s, &c);

        if (len && !utf8_is_control(c)) {
            fwrite(s, 1, len, stream);
            s += len;
        } else {
            fprintf(stream, "\\x%02x", (unsigned char) *s++);
        }
    }
}
