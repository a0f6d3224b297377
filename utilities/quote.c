/* SPDX-License-Identifier: Apache-2.0 */

#include "quote.h"

#include <string.h>

#include "fatal.h"

/* Returns a word that a POSIX shell reads as 's', for the caller to free. */
char *
shell_quote(const char *s)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyz"
                                "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./:";

    if (*s && !s[strspn(s, plain)]) {
        return xasprintf("%s", s);
    }

    char *word = xcalloc(4 * strlen(s) + sizeof "''", 1);
    char *p = word;

    *p++ = '\'';
    for (; *s; s++) {
        if (*s == '\'') {
            p = stpcpy(p, "'\\''");
        } else {
            *p++ = *s;
        }
    }
    *p = '\'';
    return word;
}

/* Returns 'q' without the space before its unit. */
struct loft_quantity
quantity_word(struct loft_quantity q)
{
    char *space = strchr(q.s, ' ');

    if (space) {
        memmove(space, space + 1, strlen(space));
    }
    return q;
}
