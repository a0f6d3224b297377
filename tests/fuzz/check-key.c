/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include "check-key.h"

#include "fuzz.h"
#include "loft-flow.h"
#include "loft-match.h"
#include "nx-match.h"
#include "openvswitch/match.h"
#include "openvswitch/ofpbuf.h"

static void
check_text(const struct loft_key *key, const struct loft_key_spec *spec)
{
    static const char alphabet[] = "abcdefghijklmnopqrstuvwxyz"
                                   "0123456789_=,.:/";
    struct loft_match_text text = loft_match_format(key, spec);
    struct loft_error error;
    struct loft_key parsed;

    FUZZ_CHECK(!text.s[strspn(text.s, alphabet)]);
    FUZZ_CHECK(loft_flow_parse(text.s, spec, &parsed, &error));
    FUZZ_CHECK(loft_key_equal(&parsed, key));
}

/* The classifier takes a match to have no bits outside its mask, and a
 * controller that dumps the flow table must be able to decode it. */
static void
check_rule(const struct loft_key *key, const struct loft_key_spec *spec)
{
    struct match match, copy;
    struct loft_key matched;
    struct ofpbuf wire;

    loft_flow_to_match(key, spec, &match);
    copy = match;
    match_zero_wildcarded_fields(&copy);
    FUZZ_CHECK(match_equal(&match, &copy));
    loft_flow_to_key(&match.flow, spec, &matched);
    FUZZ_CHECK(loft_key_equal(&matched, key));

    ofpbuf_init(&wire, 0);
    oxm_put_match(&wire, &match, OFP13_VERSION);
    FUZZ_CHECK(!oxm_pull_match(&wire, false, NULL, NULL, &copy));
    ofpbuf_uninit(&wire);
}

/* Checks that 'key' can be shown and read back under 'spec', and that its rule
 * is sound. */
void
check_key(const struct loft_key *key, const struct loft_key_spec *spec)
{
    check_text(key, spec);
    check_rule(key, spec);
}
