/* SPDX-License-Identifier: Apache-2.0 */

/* ovs-loft events. */

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"
#include "fatal.h"
#include "live/appctl.h"

struct follower {
    const char *target;
    const char *bridge; /* NULL for all. */

    char *instance; /* Of the switch.  NULL until it has answered. */
    uint64_t last;  /* The last event that has been dealt with. */
};

static void
print_line(const json_t *json)
{
    json_dumpf(json, stdout, JSON_COMPACT | JSON_REAL_PRECISION(15));
    putchar('\n');
    flush_stdout();
}

/* Says that 'count', which may be null, events were missed for 'reason'. */
static void
print_missed(json_t *count, const char *reason)
{
    json_t *json = json_pack("{ss so ss}", "event", "missed", "count", count,
                             "reason", reason);

    print_line(json);
    json_decref(json);
}

static json_t *
fetch(const struct follower *f, uint64_t after, struct loft_error *error)
{
    char option[32];

    snprintf(option, sizeof option, "--after=%" PRIu64, after);

    json_t *reply =
        appctl_call(f->target, error, "loft/events", option, f->bridge, NULL);
    if (reply && !*member_string(reply, "instance")) {
        loft_error_set(error, "the reply to loft/events has no \"instance\"");
        json_decref(reply);
        return NULL;
    }
    return reply;
}

/* Prints the events since the last call, unless 'skip'.  Returns false with
 * 'error' set if the switch cannot be asked. */
static bool
follow(struct follower *f, bool skip, struct loft_error *error)
{
    json_t *reply = fetch(f, f->last, error);

    if (reply && f->instance
        && strcmp(f->instance, member_string(reply, "instance")) != 0) {
        /* Nobody knows what the old switch did in its last moments. */
        print_missed(json_null(), "restart");
        free(f->instance);
        f->instance = NULL;
        f->last = 0;
        json_decref(reply);
        reply = fetch(f, 0, error);
    }
    if (!reply) {
        return false;
    }

    if (!skip) {
        const json_t *events = json_object_get(reply, "events");
        uint64_t missed = member_uint(reply, "missed");

        if (missed) {
            print_missed(json_integer(missed), "overflow");
        }
        for (size_t i = 0; i < json_array_size(events); i++) {
            print_line(json_array_get(events, i));
        }
    }
    if (!f->instance) {
        f->instance = xasprintf("%s", member_string(reply, "instance"));
    }
    f->last = member_uint(reply, "last");
    json_decref(reply);
    return true;
}

/* Sleeps for 'interval'.  Returns false if nobody reads stdout any more. */
static bool
wait_with_reader(uint64_t interval)
{
    struct pollfd out = {.fd = STDOUT_FILENO};

    return poll(&out, 1, interval / LOFT_MSEC) <= 0;
}

static int
run(const struct command *command, int argc, char *argv[])
{
    struct follower f = {.target = APPCTL_DEFAULT_TARGET};
    uint64_t interval = 250 * LOFT_MSEC;
    bool history = false, once = false, json = true;
    const struct cli_option options[] = {
        {"history", NULL, "start with the events that the switch remembers",
         CLI_FLAG(&history)},
        {"once", NULL, "print those and exit", CLI_FLAG(&once)},
        {"interval", "TIME", "how often to ask the switch (default: 250ms)",
         CLI_DURATION(&interval, 10 * LOFT_MSEC, 3600 * LOFT_SEC)},
        APPCTL_TARGET_OPTION(&f.target),
        {"json", NULL, "print JSON, as is always done", CLI_FLAG(&json)},
        {0},
    };
    struct cli cli = {.command = command, .options = options, .max_args = 1};
    struct loft_error error;

    cli_parse(&cli, argc, argv);
    f.bridge = cli.n_args ? cli.args[0] : NULL;
    if (!follow(&f, !history && !once, &error)) {
        fatal("%s", error.text);
    }

    for (bool was_up = true; !once && wait_with_reader(interval);) {
        bool is_up = follow(&f, false, &error);

        if (was_up && !is_up) {
            warning("%s; will keep trying", error.text);
        }
        was_up = is_up;
    }
    free(f.instance);
    return EXIT_SUCCESS;
}

const struct command events_command = {
    .name = "events",
    .summary = "follow a switch's bans and unbans as JSON lines",
    .synopsis = "[OPTION]... [BRIDGE]",
    .description = "Prints a line of JSON for each ban and unban on BRIDGE, "
                   "or on any bridge, and\n"
                   "one whose \"event\" is \"missed\" where some are or may "
                   "be missing.  Goes on\n"
                   "through restarts of the switch.\n",
    .run = run,
};
