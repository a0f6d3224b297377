/* SPDX-License-Identifier: Apache-2.0 */

#ifndef VECTORS_H
#define VECTORS_H 1

/* Stimuli for the VHDL benches, with libloft's answers.  They go to standard
 * output as native 32-bit words, which a bench reads as a file of integers. */

#include "loft-hash.h"

void put(uint32_t);
void put64(uint64_t);
void put_words(const uint32_t *, size_t n);
void key_random(struct loft_random *, struct loft_key *);

void write_core_vectors(struct loft_random *);

#endif /* vectors.h */
