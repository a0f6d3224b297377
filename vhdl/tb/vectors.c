/* SPDX-License-Identifier: Apache-2.0 */

#include "vectors.h"

#include <stdio.h>
#include <stdlib.h>

#include "frames.h"
#include "loft-extract.h"
#include "loft-nic-frame.h"

void
put_words(const uint32_t *words, size_t n)
{
    if (fwrite(words, sizeof *words, n, stdout) != n) {
        exit(EXIT_FAILURE);
    }
}

void
put(uint32_t word)
{
    put_words(&word, 1);
}

void
put64(uint64_t value)
{
    put(value);
    put(value >> 32);
}

/* Returns a random word, often one that makes long carries. */
static uint32_t
word_random(struct loft_random *random)
{
    static const uint32_t corners[] = {0, 1, 0xffff, 0x80000000, 0xffffffff};
    uint32_t i = loft_random_range(random, 4 * LOFT_ARRAY_SIZE(corners));

    return i < LOFT_ARRAY_SIZE(corners) ? corners[i]
                                        : loft_random_next(random);
}

void
key_random(struct loft_random *random, struct loft_key *key)
{
    for (size_t i = 0; i < LOFT_KEY_WORDS; i++) {
        key->words[i] = word_random(random);
    }
}

/* Each of the next three writes the number of groups, and for each group its
 * setup, its size, and its questions and answers. */

static void
write_fingerprint_vectors(struct loft_random *random)
{
    enum {
        N_GROUPS = 20,
        GROUP_SIZE = 250
    };

    put(N_GROUPS);
    for (int group = 0; group < N_GROUPS; group++) {
        struct loft_secret secret = {{0}};

        if (group) {
            loft_secret_init(&secret, random);
        }
        put_words(secret.words, LOFT_SECRET_WORDS);
        put(GROUP_SIZE);
        for (int i = 0; i < GROUP_SIZE; i++) {
            struct loft_key key;

            key_random(random, &key);
            put_words(key.words, LOFT_KEY_WORDS);
            put64(loft_hash_key(&secret, &key));
        }
    }
}

static void
write_index_vectors(struct loft_random *random)
{
    enum {
        MAX_BITS = 16,
        GROUP_SIZE = 500
    };

    put(MAX_BITS);
    for (int bits = 1; bits <= MAX_BITS; bits++) {
        struct loft_seed seed = loft_seed_random(random);

        put(bits);
        put(seed.lo);
        put(seed.hi);
        put(GROUP_SIZE);
        for (int i = 0; i < GROUP_SIZE; i++) {
            uint32_t lo = word_random(random);
            uint32_t hi = word_random(random);

            put64(loft_fingerprint(lo, hi));
            put(loft_hash_index(seed, loft_hash_shift(1u << bits), lo, hi));
        }
    }
}

static void
write_parser_vectors(struct loft_random *random)
{
    enum {
        N_GROUPS = 500,
        GROUP_SIZE = 200,
        HEADER_WORDS = 19
    };

    put(N_GROUPS);
    for (int group = 0; group < N_GROUPS; group++) {
        struct loft_key_spec spec;

        spec_random(random, &spec);
        put(spec.ipv4_plen);
        put(spec.ipv6_plen);
        put(spec.fields != LOFT_KEY_DST);
        put(spec.fields != LOFT_KEY_SRC);
        put(spec.fields == LOFT_KEY_5TUPLE);
        put(spec.vlan_limit == 2);
        put(GROUP_SIZE);
        for (int i = 0; i < GROUP_SIZE; i++) {
            uint32_t frame[FRAME_MAX / 4];
            size_t len = frame_random(random, (uint8_t *) frame);
            struct loft_key key;

            loft_extract(&spec, frame, len, len, &key);
            put_words(frame, HEADER_WORDS);
            put(len);
            put(loft_nic_counts_frame(&spec, frame, len));
            put_words(key.words, LOFT_KEY_WORDS);
        }
    }
}

int
main(int argc, char *argv[])
{
    static const struct {
        const char *name;
        void (*write)(struct loft_random *);
    } benches[] = {
        {"fingerprint", write_fingerprint_vectors},
        {"index", write_index_vectors},
        {"parser", write_parser_vectors},
        {"update_core", write_core_vectors},
    };

    for (size_t i = 0; argc == 2 && i < LOFT_ARRAY_SIZE(benches); i++) {
        if (!strcmp(argv[1], benches[i].name)) {
            benches[i].write(&(struct loft_random){1});
            return fflush(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
        }
    }
    fprintf(stderr, "usage: %s fingerprint|index|parser|update_core\n",
            argv[0]);
    return EXIT_FAILURE;
}
