/* SPDX-License-Identifier: Apache-2.0 */

#include "loft-heap.h"

#include <jemalloc/jemalloc.h>

#include "loft-util.h"

/* Tables are few, large and freed by other threads, so a thread's cache of
 * small objects has nothing to offer them. */
#define HEAP_FLAGS (MALLOCX_ALIGN(LOFT_CACHE_LINE) | MALLOCX_TCACHE_NONE)

/* Returns 'n' zeroed elements of 'size' bytes each, on cache lines of their
 * own, or NULL if there is no memory. */
void *
loft_heap_alloc(struct loft_heap *heap, size_t n, size_t size)
{
    size_t bytes;

    if (__builtin_mul_overflow(n, size, &bytes)) {
        return NULL;
    }

    bytes = nallocx(LOFT_MAX(bytes, 1), HEAP_FLAGS);
    if (!bytes || (heap->limit && heap->bytes + bytes > heap->limit)) {
        return NULL;
    }

    void *p = mallocx(bytes, HEAP_FLAGS | MALLOCX_ZERO);
    if (p) {
        heap->bytes += bytes;
    }
    return p;
}

/* Frees 'p', which is NULL or came from loft_heap_alloc() on 'heap'. */
void
loft_heap_free(struct loft_heap *heap, void *p)
{
    if (p) {
        heap->bytes -= sallocx(p, 0);
        dallocx(p, MALLOCX_TCACHE_NONE);
    }
}
