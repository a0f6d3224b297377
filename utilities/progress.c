/* SPDX-License-Identifier: Apache-2.0 */

#include "progress.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define FIRST_DELAY (2 * LOFT_SEC)
#define TERMINAL_INTERVAL (250 * LOFT_MSEC)
#define LOG_INTERVAL (10 * LOFT_SEC)

static bool disabled;
static uint64_t start;
static uint64_t next_report;
static int shown_width; /* Of the line that is on the terminal. */

/* Returns the time in nanoseconds since some fixed moment. */
uint64_t
monotonic_time(void)
{
    struct timespec ts;

    clock_gettime(CLOCK_MONOTONIC, &ts);
    return ts.tv_sec * LOFT_SEC + ts.tv_nsec;
}

static void
show_in_place(const char *line)
{
    struct winsize size;
    int columns = !ioctl(STDERR_FILENO, TIOCGWINSZ, &size) && size.ws_col
                      ? size.ws_col
                      : 80;

    progress_erase();
    shown_width = fprintf(stderr, "%.*s", columns - 1, line);
}

/* Says that 'fraction' of the whole run, from 0 to 1, is done, and what is
 * going on.  Most calls only read the clock, so thousands a second are fine.
 * Call progress_erase() before printing results. */
void
progress_report(double fraction, const char *format, ...)
{
    uint64_t now = monotonic_time();

    if (!start) {
        start = now;
        next_report = now + FIRST_DELAY;
    }
    if (disabled || now < next_report) {
        return;
    }

    char what[160], line[256];
    va_list args;

    va_start(args, format);
    vsnprintf(what, sizeof what, format, args);
    va_end(args);
    if (fraction >= 0.01 && fraction <= 1) {
        snprintf(line, sizeof line, "ovs-loft: %s, %.0f%%, about %.0f s left",
                 what, 100 * fraction,
                 1e-9 * (double) (now - start) * (1 - fraction) / fraction);
    } else {
        snprintf(line, sizeof line, "ovs-loft: %s", what);
    }

    if (isatty(STDERR_FILENO)) {
        show_in_place(line);
        next_report = now + TERMINAL_INTERVAL;
    } else {
        fprintf(stderr, "%s\n", line);
        next_report = now + LOG_INTERVAL;
    }
}

/* Takes the progress line, if any, off the terminal. */
void
progress_erase(void)
{
    if (shown_width > 0) {
        fprintf(stderr, "\r%*s\r", shown_width, "");
        shown_width = 0;
    }
}

void
progress_disable(void)
{
    disabled = true;
}
