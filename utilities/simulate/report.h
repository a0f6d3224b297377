/* SPDX-License-Identifier: Apache-2.0 */

#ifndef REPORT_H
#define REPORT_H 1

/* The results of a series of trials, for people or as JSON. */

#include <stdio.h>

#include "trial.h"

struct report {
    const struct trial *trial;
    const char *detector;
    uint64_t first_seed;
    const struct trial_result *results; /* For consecutive seeds. */
    size_t n;
};

uint64_t report_percentile(const struct report *, unsigned int percent);
uint64_t report_false_bans(const struct report *);

void report_print_run(const struct report *, size_t i, FILE *);
void report_print_summary(const struct report *, FILE *);
void report_print_json(const struct report *, FILE *);

#endif /* report.h */
