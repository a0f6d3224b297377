/* SPDX-License-Identifier: Apache-2.0 */

#ifndef FUZZ_H
#define FUZZ_H 1

/* What the fuzzers share.
 *
 * A fuzzer is fuzz-NAME.c, with the words of its language in NAME.dict if it
 * has one.  It is a libFuzzer program that also takes "--seeds=DIR", to write
 * its first inputs there.  Give it the name of a file to run only that. */

#include "loft-config.h"

/* The part of an input that is yet to be used. */
struct fuzz_input {
    const uint8_t *data;
    size_t size;
};

/* Each fuzzer defines these.  fuzz_init() is called once, and passes each of
 * the first inputs to fuzz_seed(). */
void fuzz_init(void);
void fuzz_one(struct fuzz_input *);

void fuzz_seed(const void *head, size_t head_size, const void *body,
               size_t body_size);

void fuzz_take(struct fuzz_input *, void *, size_t);
char *fuzz_take_string(struct fuzz_input *);
void *fuzz_copy(const void *, size_t size, size_t padding);

/* Three bytes of input that choose a key spec.  Zeros choose the default. */
struct fuzz_spec {
    uint8_t fields_and_vlans;
    uint8_t ipv4_cut;
    uint8_t ipv6_cut;
};

struct loft_key_spec fuzz_make_spec(struct fuzz_spec);

struct loft_config fuzz_small_config(void);
struct loft_detector *fuzz_detector(const struct loft_config *, uint64_t now);

/* Declares the function that a program linked with --wrap=NAME calls in place
 * of NAME. */
#define FUZZ_WRAP(NAME) __asm__("__wrap_" #NAME)

/* Ends the run, and so has the input saved, unless CONDITION holds. */
#define FUZZ_CHECK(CONDITION) \
    ((CONDITION) ? (void) 0 : fuzz_fail(__FILE__, __LINE__, #CONDITION))

_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

bool fuzz_is_message(const char *);

#endif /* fuzz.h */
