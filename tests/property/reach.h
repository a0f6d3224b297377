/* SPDX-License-Identifier: Apache-2.0 */

#ifndef REACH_H
#define REACH_H 1

/* Proof that a generator gets to the states that it was written for.
 *
 * For one thread only. */

#include <stdbool.h>
#include <stdint.h>

struct reach {
    const char *what;
    uint64_t n_cases;
    uint64_t last_case;
};

/* Notes that the case under way has got to WHAT, a string, if CONDITION is
 * true.  The linker gathers all uses, so that one never reached is known. */
#define REACH(CONDITION, WHAT)                                   \
    do {                                                         \
        static struct reach reach_ = {WHAT, 0, 0};               \
        static struct reach *const entry_                        \
            __attribute__((section("reaches"), used)) = &reach_; \
                                                                 \
        reach_note(entry_, CONDITION);                           \
    } while (0)

void reach_note(struct reach *, bool reached);
void reach_next_case(void);
void reach_check(void);

#endif /* reach.h */
