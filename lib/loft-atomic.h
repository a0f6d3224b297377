/* SPDX-License-Identifier: Apache-2.0 */

#ifndef LOFT_ATOMIC_H
#define LOFT_ATOMIC_H 1

/* Shorthand for C11 atomics.
 *
 * Every variable that libloft shares between threads has a single writer, so
 * the packet path needs no read-modify-write operation and no fence. */

#include <stdatomic.h>

#define loft_load(VAR) atomic_load_explicit(VAR, memory_order_relaxed)
#define loft_load_acquire(VAR) atomic_load_explicit(VAR, memory_order_acquire)
#define loft_store(VAR, X) atomic_store_explicit(VAR, X, memory_order_relaxed)
#define loft_store_release(VAR, X) \
    atomic_store_explicit(VAR, X, memory_order_release)

/* Adds X to *VAR.  Only the variable's one writer may do this. */
#define loft_add(VAR, X) loft_store(VAR, loft_load(VAR) + (X))

#endif /* loft-atomic.h */
