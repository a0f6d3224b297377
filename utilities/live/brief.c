/* SPDX-License-Identifier: Apache-2.0 */

#include "live/brief.h"

#include <stdio.h>

/* One end of a flow. */
struct end {
    const char *address;
    const char *port;
};

/* If 'field' is an address or port of the end called 'side', stores its value
 * in 'end' and returns true. */
static bool
take_field(struct end *end, const char *side, const char *field)
{
    const char *value = strstr(field, side);

    if (value) {
        *(strncmp(field, "tp_", 3) ? &end->address : &end->port) =
            value + strlen(side);
    }
    return value != NULL;
}

static void
put_end(FILE *stream, const char *prefix, const struct end *end)
{
    const char *address = end->address ? end->address : "*";

    if (!end->port) {
        fprintf(stream, "%s%s", prefix, address);
    } else if (strchr(address, ':')) {
        fprintf(stream, "%s[%s]:%s", prefix, address, end->port);
    } else {
        fprintf(stream, "%s%s:%s", prefix, address, end->port);
    }
}

/* Returns 'match' as in "udp 198.18.0.1:4000 > 198.19.0.1:53". */
struct loft_match_text
brief_match(const char *match)
{
    struct loft_match_text fields, text = {""};
    struct end src = {0}, dst = {0};
    FILE *stream = fmemopen(text.s, sizeof text.s - 1, "w");

    snprintf(fields.s, sizeof fields.s, "%s", match);
    if (!stream) {
        return fields;
    }
    for (char *rest = fields.s; rest;) {
        const char *field = strsep(&rest, ",");

        if (!take_field(&src, "_src=", field)
            && !take_field(&dst, "_dst=", field)) {
            fprintf(stream, "%s ", field);
        }
    }
    put_end(stream, "", &src);
    put_end(stream, " > ", &dst);
    fclose(stream);
    return text;
}
