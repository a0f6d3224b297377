/* SPDX-License-Identifier: Apache-2.0 */

#ifndef LIVE_BRIEF_H
#define LIVE_BRIEF_H 1

/* A MATCH in fewer columns, for a narrow terminal. */

#include "loft-match.h"

struct loft_match_text brief_match(const char *);

#endif /* live/brief.h */
