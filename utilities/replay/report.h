/* SPDX-License-Identifier: Apache-2.0 */

#ifndef REPLAY_REPORT_H
#define REPLAY_REPORT_H 1

/* The results of a finished replay, for people and for programs. */

#include "replay/replay.h"

void report_text(const struct replay *);
void report_json(const struct replay *, const char *file, bool complete);
void report_warnings(const struct replay *);

#endif /* replay/report.h */
