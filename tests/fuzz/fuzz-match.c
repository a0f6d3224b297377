/* SPDX-License-Identifier: Apache-2.0 */

/* MATCH: whatever text is accepted, and whatever packet is seen, gives a key
 * that comes back from its own text. */

#include <config.h>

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
};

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
