/* SPDX-License-Identifier: Apache-2.0 */

#include "sketch.h"

#include <stdlib.h>

#include "fatal.h"

/* Returns an empty sketch with at most 'n_entries', in 'stages' if 'class' has
 * any.  0 stands for the class's own number. */
struct sketch *
sketch_create(const struct sketch_class *class, uint32_t n_entries,
              uint32_t stages, uint64_t seed)
{
    struct sketch *sketch = xcalloc(1, sizeof *sketch);

    sketch->class = class;
    sketch->random.state = seed;
    sketch->entries = xcalloc(n_entries, sizeof *sketch->entries);
    sketch->stages = !class->stages ? 1 : stages ? stages : class->stages;
    sketch->width = n_entries / sketch->stages;
    sketch_clear(sketch);
    return sketch;
}

void
sketch_destroy(struct sketch *sketch)
{
    free(sketch->entries);
    free(sketch->aux);
    free(sketch);
}

/* Empties 'sketch' and gives it new hash functions. */
void
sketch_clear(struct sketch *sketch)
{
    memset(sketch->entries, 0,
           (size_t) sketch->stages * sketch->width * sizeof *sketch->entries);
    for (uint32_t i = 0; i < sketch->stages; i++) {
        sketch->seeds[i] = loft_seed_random(&sketch->random);
    }

    free(sketch->aux);
    sketch->aux = NULL;
    if (sketch->class->start) {
        sketch->class->start(sketch);
    }
}
