/* SPDX-License-Identifier: Apache-2.0 */

#include "reach.h"

#include "property.h"

/* Each state must come up in at least one case of this many. */
#define MAX_RARITY 200

extern struct reach *const first_reach[] __asm__("__start_reaches");
extern struct reach *const end_of_reaches[] __asm__("__stop_reaches");

static uint64_t n_cases;

/* For REACH. */
void
reach_note(struct reach *reach, bool reached)
{
    if (reached && reach->last_case != n_cases) {
        reach->last_case = n_cases;
        reach->n_cases++;
    }
}

/* Call this before each case. */
void
reach_next_case(void)
{
    n_cases++;
}

/* Prints in how many cases each state came up, and fails if one was rare.
 * With few cases, as when one is run again, nothing counts as rare. */
void
reach_check(void)
{
    const char *rare = NULL;

    print_message("%10" PRIu64 " cases, of which:\n", n_cases);
    for (struct reach *const *r = first_reach; r < end_of_reaches; r++) {
        print_message("%10" PRIu64 " %s\n", (*r)->n_cases, (*r)->what);
        if ((*r)->n_cases < n_cases / MAX_RARITY) {
            rare = (*r)->what;
        }
    }
    if (rare) {
        fail_msg("too few cases %s", rare);
    }
}
