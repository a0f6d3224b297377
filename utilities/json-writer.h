/* SPDX-License-Identifier: Apache-2.0 */

#ifndef JSON_WRITER_H
#define JSON_WRITER_H 1

/* Writes JSON as it goes, indented, in constant memory.
 *
 * Each value takes a 'name', which is its member's name inside an object and
 * NULL anywhere else:
 *
 *     struct json_writer w = {.stream = stdout};
 *
 *     jw_open_object(&w, NULL);
 *     jw_uint(&w, "packets", 3);
 *     jw_close_object(&w);
 *
 * Closing the outermost object or array ends the line. */

#include <stdio.h>

#include "loft-util.h"

/* Set 'stream' and zero the rest. */
struct json_writer {
    FILE *stream;
    unsigned int depth;
    bool has_values; /* In the innermost object or array. */
};

void jw_open_object(struct json_writer *, const char *name);
void jw_close_object(struct json_writer *);
void jw_open_array(struct json_writer *, const char *name);
void jw_close_array(struct json_writer *);

void jw_null(struct json_writer *, const char *name);
void jw_bool(struct json_writer *, const char *name, bool);
void jw_uint(struct json_writer *, const char *name, uint64_t);
void jw_double(struct json_writer *, const char *name, double);
void jw_seconds(struct json_writer *, const char *name, uint64_t ns);
void jw_string(struct json_writer *, const char *name, const char *);

#endif /* json-writer.h */
