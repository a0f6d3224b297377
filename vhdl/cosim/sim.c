/* SPDX-License-Identifier: Apache-2.0 */

#include "sim.h"

#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#ifndef VHDL_DIR
#define VHDL_DIR "vhdl"
#endif

#define ANSWER_FD 3
#define BEAT_BYTES 64

enum order {
    ORDER_BEAT,  /* Port, BEAT_* flags, lanes in use, data. */
    ORDER_DRAIN, /* Run until the queues are empty. */
    ORDER_WRITE, /* Address, value. */
    ORDER_READ,  /* Address, number of words.  The only one with an answer. */
    ORDER_RESET,
};

enum {
    BEAT_VALID = 1 << 0,
    BEAT_READY = 1 << 1,
    BEAT_LAST = 1 << 2,
    BEAT_USER = 1 << 3,
};

struct beat_order {
    uint32_t order, port, flags, lanes;
    uint8_t data[BEAT_BYTES];
};

/* Each order is one fwrite(), which stdio keeps apart from other threads'. */
struct sim {
    pid_t pid;
    FILE *orders, *answers;
};

static void
require(bool ok)
{
    if (!ok) {
        errx(EXIT_FAILURE, "the simulator has failed");
    }
}

static void
give(struct sim *sim, const void *order, size_t size)
{
    require(fwrite(order, size, 1, sim->orders) == 1);
}

static void
give_now(struct sim *sim, const uint32_t *words, size_t n)
{
    give(sim, words, n * sizeof *words);
    require(!fflush(sim->orders));
}

/* Starts a device with 'n_ports' ports.  From now on SIGPIPE is ignored. */
struct sim *
sim_start(unsigned int n_ports)
{
    struct sim *sim = malloc(sizeof *sim);
    int orders[2], answers[2];

    if (!sim || pipe2(orders, O_CLOEXEC) || pipe2(answers, O_CLOEXEC)) {
        err(EXIT_FAILURE, "cannot start the simulator");
    }
    signal(SIGPIPE, SIG_IGN);

    char script[] = VHDL_DIR "/simulate.sh";
    char generic[32];
    char *argv[] = {script, "fast", "loft_shell", generic, NULL};
    posix_spawn_file_actions_t actions;

    snprintf(generic, sizeof generic, "-gports_g=%u", n_ports);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, orders[0], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, answers[1], ANSWER_FD);
    int error = posix_spawn(&sim->pid, script, &actions, NULL, argv, environ);
    if (error) {
        errx(EXIT_FAILURE, "cannot run %s: %s", script, strerror(error));
    }
    posix_spawn_file_actions_destroy(&actions);

    close(orders[0]);
    close(answers[1]);
    sim->orders = fdopen(orders[1], "w");
    sim->answers = fdopen(answers[0], "r");
    require(sim->orders && sim->answers);
    return sim;
}

void
sim_stop(struct sim *sim)
{
    int status;

    require(!fclose(sim->orders) && waitpid(sim->pid, &status, 0) == sim->pid
            && !status);
    fclose(sim->answers);
    free(sim);
}

/* Queues 'frame' behind the others for 'port'.  The queue moves during
 * register accesses, during sim_drain(), and when it is full. */
void
sim_queue_frame(struct sim *sim, unsigned int port,
                const struct sim_frame *frame)
{
    for (size_t done = 0; done < frame->len; done += BEAT_BYTES) {
        struct beat_order beat = {
            .order = ORDER_BEAT,
            .port = port,
            .lanes = LOFT_MIN(frame->len - done, BEAT_BYTES),
        };
        uint32_t flags = done + beat.lanes < frame->len ? 0
                         : frame->bad                   ? BEAT_LAST | BEAT_USER
                                                        : BEAT_LAST;

        /* Lanes that are not in use must not matter. */
        memset(beat.data, 0xa5, sizeof beat.data);
        memcpy(beat.data, (const uint8_t *) frame->data + done, beat.lanes);

        uint32_t handshake;
        do {
            handshake = BEAT_VALID | BEAT_READY;
            if (frame->stalls && !loft_random_range(frame->stalls, 3)) {
                handshake = loft_random_range(frame->stalls, handshake);
            }
            beat.flags = flags | handshake;
            give(sim, &beat, sizeof beat);
        } while (handshake != (BEAT_VALID | BEAT_READY));
    }
}

/* Has the queued frames enter the device before any later order. */
void
sim_drain(struct sim *sim)
{
    give_now(sim, (uint32_t[]){ORDER_DRAIN}, 1);
}

void
sim_write(struct sim *sim, uint32_t address, uint32_t value)
{
    give_now(sim, (uint32_t[]){ORDER_WRITE, address, value}, 3);
}

void
sim_read(struct sim *sim, uint32_t address, uint32_t *words, uint32_t n)
{
    give_now(sim, (uint32_t[]){ORDER_READ, address, n}, 3);
    require(fread(words, sizeof *words, n, sim->answers) == n);
}

/* Asserts the reset for one clock.  The streams go on regardless. */
void
sim_reset(struct sim *sim)
{
    give_now(sim, (uint32_t[]){ORDER_RESET}, 1);
}
