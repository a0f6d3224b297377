/* SPDX-License-Identifier: Apache-2.0 */

#ifndef QUOTE_H
#define QUOTE_H 1

/* Words for command lines that people will paste into a shell. */

#include "loft-units.h"

char *shell_quote(const char *);
struct loft_quantity quantity_word(struct loft_quantity);

#endif /* quote.h */
