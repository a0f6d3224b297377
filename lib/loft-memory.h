/* SPDX-License-Identifier: Apache-2.0 */

#ifndef LOFT_MEMORY_H
#define LOFT_MEMORY_H 1

/* The most memory that a detector can take, whatever its traffic.
 *
 * Any thread may call this. */

#include "loft-config.h"

size_t loft_memory_limit(const struct loft_config *, size_t n_workers);

#endif /* loft-memory.h */
