/* SPDX-License-Identifier: Apache-2.0 */

#include "json-writer.h"

#include <inttypes.h>
#include <math.h>

#include "utf8.h"

static void
put_string(FILE *stream, const char *s)
{
    putc('"', stream);
    while (*s) {
        uint32_t c;
        size_t len = utf8_decode(s, &c);

        if (!len) {
            fputs("\\ufffd", stream);
            len = 1;
        } else if (c == '"' || c == '\\') {
            fprintf(stream, "\\%c", *s);
        } else if (utf8_is_control(c)) {
            fprintf(stream, "\\u%04" PRIx32, c);
        } else {
            fwrite(s, 1, len, stream);
        }
        s += len;
    }
    putc('"', stream);
}

static void
new_line(const struct json_writer *w)
{
    fprintf(w->stream, "\n%*s", (int) (2 * w->depth), "");
}

static void
start_value(struct json_writer *w, const char *name)
{
    if (w->depth) {
        if (w->has_values) {
            putc(',', w->stream);
        }
        new_line(w);
    }
    if (name) {
        put_string(w->stream, name);
        fputs(": ", w->stream);
    }
    w->has_values = true;
}

static void
open_container(struct json_writer *w, const char *name, char bracket)
{
    start_value(w, name);
    putc(bracket, w->stream);
    w->depth++;
    w->has_values = false;
}

static void
close_container(struct json_writer *w, char bracket)
{
    w->depth--;
    if (w->has_values) {
        new_line(w);
    }
    putc(bracket, w->stream);
    w->has_values = true;
    if (!w->depth) {
        putc('\n', w->stream);
    }
}

void
jw_open_object(struct json_writer *w, const char *name)
{
    open_container(w, name, '{');
}

void
jw_close_object(struct json_writer *w)
{
    close_container(w, '}');
}

void
jw_open_array(struct json_writer *w, const char *name)
{
    open_container(w, name, '[');
}

void
jw_close_array(struct json_writer *w)
{
    close_container(w, ']');
}

void
jw_null(struct json_writer *w, const char *name)
{
    start_value(w, name);
    fputs("null", w->stream);
}

void
jw_bool(struct json_writer *w, const char *name, bool value)
{
    start_value(w, name);
    fputs(value ? "true" : "false", w->stream);
}

void
jw_uint(struct json_writer *w, const char *name, uint64_t value)
{
    start_value(w, name);
    fprintf(w->stream, "%" PRIu64, value);
}

/* Writes 'value' to nine digits, or null if it is infinite or not a number. */
void
jw_double(struct json_writer *w, const char *name, double value)
{
    if (isfinite(value)) {
        start_value(w, name);
        fprintf(w->stream, "%.9g", value);
    } else {
        jw_null(w, name);
    }
}

/* Writes 'ns' nanoseconds as an exact number of seconds. */
void
jw_seconds(struct json_writer *w, const char *name, uint64_t ns)
{
    uint64_t fraction = ns % LOFT_SEC;

    jw_uint(w, name, ns / LOFT_SEC);
    if (fraction) {
        int digits = 9;

        for (; fraction % 10 == 0; fraction /= 10) {
            digits--;
        }
        fprintf(w->stream, ".%0*" PRIu64, digits, fraction);
    }
}

/* Writes 's', with U+FFFD for each byte that is not part of valid UTF-8. */
void
jw_string(struct json_writer *w, const char *name, const char *s)
{
    start_value(w, name);
    put_string(w->stream, s);
}
