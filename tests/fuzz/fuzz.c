/* SPDX-License-Identifier: Apache-2.0 */

#include "fuzz.h"

#include <stdio.h>
#include <stdlib.h>

#include "loft-detector.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *, size_t);

static const char *seed_dir;

int
LLVMFuzzerInitialize(int *argc, char ***argv)
{
    static const char option[] = "--seeds=";

    for (int i = 1; i < *argc; i++) {
        if (!strncmp((*argv)[i], option, strlen(option))) {
            seed_dir = (*argv)[i] + strlen(option);
        }
    }
    fuzz_init();
    return 0;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_one(&(struct fuzz_input){data, size});
    return 0;
}

/* Saves 'head' followed by 'body' as a seed, if seeds were asked for. */
void
fuzz_seed(const void *head, size_t head_size, const void *body,
          size_t body_size)
{
    static unsigned int n;
    char *name;

    if (seed_dir) {
        FUZZ_CHECK(asprintf(&name, "%s/seed-%u", seed_dir, n++) > 0);

        FILE *file = fopen(name, "w");
        FUZZ_CHECK(file && fwrite(head, 1, head_size, file) == head_size
                   && fwrite(body, 1, body_size, file) == body_size
                   && !fclose(file));
        free(name);
    }
}

/* Moves 'size' bytes from 'input' to 'to'.  Past the end there are zeros. */
void
fuzz_take(struct fuzz_input *input, void *to, size_t size)
{
    size_t n = LOFT_MIN(size, input->size);

    memset(mempcpy(to, input->data, n), 0, size - n);
    input->data += n;
    input->size -= n;
}

/* Takes the rest of 'input' and returns it, up to any null byte, as a string
 * for the caller to free. */
char *
fuzz_take_string(struct fuzz_input *input)
{
    const char *s = (const char *) input->data;
    size_t len = strnlen(s, input->size);

    input->size = 0;
    return fuzz_copy(s, len, 1);
}

/* Returns, for the caller to free, a block that holds the 'size' bytes at
 * 'data', then 'padding' zeros, and nothing else. */
void *
fuzz_copy(const void *data, size_t size, size_t padding)
{
    void *copy = malloc(size + padding);

    FUZZ_CHECK(copy);
    memset(mempcpy(copy, data, size), 0, padding);
    return copy;
}

/* Returns the key spec that 'choice' stands for. */
struct loft_key_spec
fuzz_make_spec(struct fuzz_spec choice)
{
    struct loft_key_spec spec;

    loft_key_spec_init(&spec, choice.fields_and_vlans % 4,
                       32 - choice.ipv4_cut % 33, 128 - choice.ipv6_cut % 129);
    spec.vlan_limit = 1 + choice.fields_and_vlans / 4 % LOFT_MAX_VLANS;
    return spec;
}

/* Returns a finished configuration whose detector is quick to make, and for
 * which a few small packets are too much. */
struct loft_config
fuzz_small_config(void)
{
    struct loft_config config;

    loft_config_init(&config);
    config.allowance = (struct loft_allowance){800, 100};
    config.n_counters = config.max_flows = config.max_bans = 16;
    config.n_monitors = 2;
    config.minor_cycles = 16;
    config.sample_rate = 1000;
    return config;
}

/* Returns a detector for 'config', with the same secrets every time. */
struct loft_detector *
fuzz_detector(const struct loft_config *config, uint64_t now)
{
    struct loft_error error;
    struct loft_detector *detector =
        loft_detector_create(config, 1, now, &error);

    FUZZ_CHECK(detector);
    return detector;
}

void
fuzz_fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: check failed: %s\n", file, line, condition);
    abort();
}

/* Returns true if 's' is fit for a log: some printable ASCII, on one line. */
bool
fuzz_is_message(const char *s)
{
    const char *p = s;

    while (*p >= ' ' && *p <= '~') {
        p++;
    }
    return p > s && !*p;
}
