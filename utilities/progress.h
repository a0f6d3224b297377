/* SPDX-License-Identifier: Apache-2.0 */

#ifndef PROGRESS_H
#define PROGRESS_H 1

/* Progress of a long run, on stderr.
 *
 * A short run shows nothing.  On a terminal one line is rewritten in place,
 * and anywhere else a line is added now and then.  Only one thread may report
 * progress. */

#include "loft-util.h"

/* For work whose end is not known. */
#define PROGRESS_UNKNOWN (-1.0)

void progress_report(double fraction, const char *format, ...)
    LOFT_PRINTF(2, 3);
void progress_erase(void);
void progress_disable(void);

uint64_t monotonic_time(void);

#endif /* progress.h */
