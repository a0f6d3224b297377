/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include "loft-ban-file.h"

#include <errno.h>

#include "loft-flow.h"
#include "loft-match.h"
#include "timeval.h"
#include "util.h"

#define FORMAT_VERSION 1
#define MAX_LINE 512

/* Sets 'file' to a copy of 'list' at 'now'. */
void
loft_ban_file_snapshot(struct loft_ban_file *file,
                       const struct loft_blacklist *list, uint64_t now)
{
    *file = (struct loft_ban_file){
        .spec = list->config->spec,
        .now = now,
        .wall_msec = time_wall_msec(),
        .bans = xmalloc(list->n * sizeof *file->bans),
    };
    LOFT_BLACKLIST_FOR_EACH (ban, list) {
        file->bans[file->n++] = *ban;
    }
}

void
loft_ban_file_destroy(struct loft_ban_file *file)
{
    free(file->bans);
}

/* Writes 'file' to 'stream', which the caller must check for errors. */
void
loft_ban_file_write(const struct loft_ban_file *file, FILE *stream)
{
    char spec[LOFT_KEY_SPEC_LEN];

    fprintf(stream, "loft-bans %d\nkey %s %d\nsaved %lld\n", FORMAT_VERSION,
            loft_key_spec_format(&file->spec, spec), file->spec.vlan_limit,
            file->wall_msec);
    for (size_t i = 0; i < file->n; i++) {
        const struct loft_ban *ban = &file->bans[i];

        fprintf(stream,
                "ban %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64
                " %" PRIu64 " %" PRIu32 " %s\n",
                loft_sat_sub(ban->expires, file->now),
                loft_sat_sub(file->now, ban->since), ban->proof.bytes,
                ban->proof.until - ban->proof.since, ban->allowance.rate_bps,
                ban->allowance.burst, ban->port,
                loft_match_format(&ban->key, &file->spec).s);
    }
    fprintf(stream, "end %" PRIuSIZE "\n", file->n);
}

/* Reads a whole line into 'line', without its end.  A line that is cut off
 * could name another flow, so it does not count. */
static bool
read_line(FILE *stream, char line[MAX_LINE])
{
    if (!fgets(line, MAX_LINE, stream) || !strchr(line, '\n')) {
        return false;
    }
    line[strcspn(line, "\r\n")] = '\0';
    return true;
}

/* Reads the first three lines.  Stores in '*downtime' how long ago the file
 * was saved, which is 0 if the clock has been set back. */
static bool
read_header(struct loft_ban_file *file, FILE *stream, uint64_t *downtime,
            struct loft_error *error)
{
    char line[MAX_LINE], spec[LOFT_KEY_SPEC_LEN];
    unsigned int version, vlan_limit;
    unsigned long long int saved;

    if (!read_line(stream, line)
        || !ovs_scan(line, "loft-bans %u", &version)) {
        return loft_error_set(error, "not a file of bans");
    } else if (version != FORMAT_VERSION) {
        return loft_error_set(error, "version %u, but this release reads %d",
                              version, FORMAT_VERSION);
    } else if (!read_line(stream, line)
               || !ovs_scan(line, "key %23s %u", spec, &vlan_limit)
               || vlan_limit < 1 || vlan_limit > LOFT_MAX_VLANS
               || !loft_key_spec_parse(&file->spec, spec, error)
               || !read_line(stream, line)
               || !ovs_scan(line, "saved %llu", &saved)) {
        return loft_error_set(error, "the header is damaged");
    }
    file->spec.vlan_limit = vlan_limit;
    *downtime = LOFT_MSEC
                * MIN(loft_sat_sub(file->wall_msec, saved),
                      LOFT_MAX_BAN_TIME / LOFT_MSEC);
    return true;
}

static bool
parse_ban(const struct loft_ban_file *file, const char *line,
          uint64_t downtime, struct loft_ban *ban)
{
    struct loft_error error;
    uint64_t left, age;
    int n = 0;

    *ban = (struct loft_ban){0};
    if (!ovs_scan(line,
                  "ban %" SCNu64 " %" SCNu64 " %" SCNu64 " %" SCNu64
                  " %" SCNu64 " %" SCNu64 " %" SCNu32 " %n",
                  &left, &age, &ban->proof.bytes, &ban->proof.until,
                  &ban->allowance.rate_bps, &ban->allowance.burst, &ban->port,
                  &n)
        || left > LOFT_MAX_BAN_TIME || ban->port > UINT16_MAX
        || !loft_flow_parse(line + n, &file->spec, &ban->key, &error)) {
        return false;
    }
    ban->expires = file->now + loft_sat_sub(left, downtime);
    ban->since = loft_sat_sub(loft_sat_sub(file->now, age), downtime);
    return true;
}

/* Sets 'file' to the bans in 'stream' that have not run out by 'wall_msec',
 * which is the same moment as 'now'.  If the stream is damaged, returns false
 * and keeps the bans that could be read.  Either way 'file' must be
 * destroyed. */
bool
loft_ban_file_read(struct loft_ban_file *file, FILE *stream, uint64_t now,
                   long long int wall_msec, struct loft_error *error)
{
    size_t allocated = 0, n_lines = 0, n_bad = 0;
    uint64_t downtime = 0;
    char line[MAX_LINE];

    *file = (struct loft_ban_file){.now = now, .wall_msec = wall_msec};
    if (!read_header(file, stream, &downtime, error)) {
        return false;
    }

    for (; n_lines <= LOFT_MAX_BANS && read_line(stream, line); n_lines++) {
        unsigned int count;

        if (ovs_scan(line, "end %u", &count)) {
            return (!n_bad && count == n_lines)
                   || loft_error_set(
                       error, "%" PRIuSIZE " of its %u bans can be read",
                       n_lines - n_bad, count);
        }

        if (file->n == allocated) {
            file->bans =
                x2nrealloc(file->bans, &allocated, sizeof *file->bans);
        }
        if (!parse_ban(file, line, downtime, &file->bans[file->n])) {
            n_bad++;
        } else if (file->bans[file->n].expires > now) {
            file->n++;
        }
    }
    return loft_error_set(error, "it is cut off after %" PRIuSIZE " bans",
                          n_lines - n_bad);
}
