/* SPDX-License-Identifier: Apache-2.0 */

/* MATCH: whatever text is accepted, and whatever packet is seen, gives a key
 * that comes back from its own text. */

#include <config.h>

#include <ctype.h>

#include "check-key.h"
#include "fuzz.h"
#include "loft-extract.h"
#include "loft-flow.h"
#include "loft-match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/vlog.h"
#include "test-frames.h"
#include "util.h"

/* An input is this and then a MATCH or a frame. */
struct options {
    struct fuzz_spec spec;
    uint8_t is_frame;
    uint32_t tun_id; /* For a frame. */

    /* A typing error adds 2**'typo_bit' to the number at 'typo_ofs'. */
    uint8_t typo_ofs;
    uint8_t typo_bit;
};

/* Checks that no number in the text of 'key' wraps around to the same flow. */
static void
check_typo(const struct loft_key *key, const struct loft_key_spec *spec,
           const struct options *options)
{
    struct loft_match_text text = loft_match_format(key, spec);
    char *number = &text.s[options->typo_ofs % strlen(text.s)];

    /* The bits past a prefix are ignored. */
    if (!isdigit((unsigned char) *number) || strchr(text.s, '/')) {
        return;
    }

    char *rest;
    unsigned long long int x = strtoull(number, &rest, 10);
    char *typo = xasprintf("%.*s%llu%s", (int) (number - text.s), text.s,
                           x + (1ULL << options->typo_bit % 64), rest);
    struct loft_error error;
    struct loft_key parsed;

    FUZZ_CHECK(!loft_flow_parse(typo, spec, &parsed, &error)
               || !loft_key_equal(&parsed, key));
    free(typo);
}

void
fuzz_one(struct fuzz_input *input)
{
    struct options options;
    struct loft_key key;

    fuzz_take(input, &options, sizeof options);

    struct loft_key_spec spec = fuzz_make_spec(options.spec);
    if (options.is_frame & 1) {
        loft_extract(&spec, input->data, input->size, input->size, &key);
        key.tun_id = options.tun_id;
        check_key(&key, &spec);
        check_typo(&key, &spec, &options);
    } else {
        char *text = fuzz_take_string(input);
        struct loft_error error = {""};

        if (loft_flow_parse(text, &spec, &key, &error)) {
            check_key(&key, &spec);
        } else {
            FUZZ_CHECK(fuzz_is_message(error.text));
        }
        free(text);
    }
}

/* Open vSwitch's parser gives no coverage to steer by, so each of its fields
 * has seeds: whole, as a subfield, and twice. */
static void
seed_fields(void)
{
    for (int id = 0; id < MFF_N_IDS; id++) {
        const char *name = mf_from_id(id)->name;
        char *texts[] = {xasprintf("tcp,%s=1", name),
                         xasprintf("ip,%s[0..1]=1", name),
                         xasprintf("udp6,%s=0x1/0x1,%s", name, name)};

        for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
            fuzz_seed(&(struct options){0}, sizeof(struct options), texts[i],
                      strlen(texts[i]));
            free(texts[i]);
        }
    }
}

void
fuzz_init(void)
{
    struct loft_random random = {1};

    vlog_set_levels(NULL, VLF_ANY_DESTINATION, VLL_OFF);
    seed_fields();
    for (uint32_t i = 0; i < 256; i++) {
        const struct options options = {
            .spec = {i % 16 < 8 ? i : i & 4, i % 3 * 8, i % 3 * 48},
            .is_frame = i % 5 == 0,
            .tun_id = i % 7 ? 0 : i,
            .typo_ofs = i,
            .typo_bit = 8 << i % 3,
        };
        struct loft_key_spec spec = fuzz_make_spec(options.spec);
        uint8_t frame[FRAME_RANDOM_MAX];
        size_t len = frame_random(frame, &random);
        struct loft_key key;

        loft_extract(&spec, frame, len, len, &key);
        key.tun_id = options.tun_id;
        if (options.is_frame) {
            fuzz_seed(&options, sizeof options, frame, len);
        } else {
            struct loft_match_text text = loft_match_format(&key, &spec);

            fuzz_seed(&options, sizeof options, text.s, strlen(text.s));
        }
    }
}
