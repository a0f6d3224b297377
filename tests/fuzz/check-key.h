/* SPDX-License-Identifier: Apache-2.0 */

#ifndef CHECK_KEY_H
#define CHECK_KEY_H 1

/* What must hold of a key that is to be banned, wherever it comes from. */

#include "loft-key.h"

void check_key(const struct loft_key *, const struct loft_key_spec *);

#endif /* check-key.h */
