/* SPDX-License-Identifier: Apache-2.0 */

#ifndef ALLOCATOR_H
#define ALLOCATOR_H 1

/* Stands between libloft and its allocator, to measure and to fail.
 *
 * Link with --wrap=mallocx and --wrap=dallocx. */

#include <stddef.h>
#include <stdint.h>

struct allocator {
    size_t bytes; /* Allocated now. */
    size_t peak;  /* The most that 'bytes' has been. */

    /* Allocations are numbered from 1.  Those from 'first_failure' to
     * 'last_failure' fail. */
    uint64_t n_calls;
    uint64_t first_failure, last_failure;
};

extern struct allocator allocator;

#endif /* allocator.h */
