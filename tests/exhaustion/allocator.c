/* SPDX-License-Identifier: Apache-2.0 */

#include "exhaustion/allocator.h"

#include <jemalloc/jemalloc.h>

#include "loft-util.h"

struct allocator allocator;

void *real_mallocx(size_t, int) __asm__("__real_mallocx");
void *wrap_mallocx(size_t, int) __asm__("__wrap_mallocx");
void real_dallocx(void *, int) __asm__("__real_dallocx");
void wrap_dallocx(void *, int) __asm__("__wrap_dallocx");

void *
wrap_mallocx(size_t size, int flags)
{
    uint64_t number = ++allocator.n_calls;

    if (number >= allocator.first_failure
        && number <= allocator.last_failure) {
        return NULL;
    }

    void *p = real_mallocx(size, flags);
    allocator.bytes += p ? sallocx(p, 0) : 0;
    allocator.peak = LOFT_MAX(allocator.peak, allocator.bytes);
    return p;
}

void
wrap_dallocx(void *p, int flags)
{
    allocator.bytes -= sallocx(p, 0);
    real_dallocx(p, flags);
}
