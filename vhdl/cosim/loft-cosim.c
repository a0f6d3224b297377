/* SPDX-License-Identifier: Apache-2.0 */

/* A simulated SmartNIC for a real switch: loft_nic behind a register file,
 * tapping traffic on its way to an Open vSwitch dummy port. */

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "mirror.h"
#include "traffic.h"

#define NAP_US 1000

static const char usage[] =
    "usage: loft-cosim [OPTION]... WINDOW SOCKET\n"
    "Simulates loft_nic, with its registers in the new file WINDOW.  Sends\n"
    "frames past it to SOCKET, where a dummy port with pstream=punix:SOCKET\n"
    "listens, now or later.\n"
    "\n"
    "  --flows=N         well-behaved flows, from 198.18.0.2 up (default 20)\n"
    "  --pps=N           frames a second from each of them (default 20)\n"
    "  --overuser-pps=N  frames a second from 198.18.0.1 (default 100)\n"
    "  --size=N          bytes in each frame (default 250)\n"
    "  --seconds=N       when to exit (default 60)\n"
    "\n"
    "SIGUSR1 makes the device fall silent while the frames go on.  SIGTERM,\n"
    "or the end of the connection, ends the run early.\n";

struct options {
    const char *window;
    struct sockaddr_un peer;
    struct traffic traffic;
    uint32_t seconds;
};

static volatile sig_atomic_t exiting, silencing;

static void
on_signal(int signal)
{
    if (signal == SIGUSR1) {
        silencing = true;
    } else {
        exiting = true;
    }
}

static uint64_t
now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * LOFT_SEC + now.tv_nsec;
}

static uint32_t
parse_number(const char *s, long min, long max)
{
    char *end;
    long value = strtol(s, &end, 10);

    if (end == s || *end || value < min || value > max) {
        errx(EXIT_FAILURE, "\"%s\" is not a number from %ld to %ld", s, min,
             max);
    }
    return value;
}

static void
parse_options(int argc, char *argv[], struct options *o)
{
    static const struct option names[] = {
        {"flows", required_argument, NULL, 'f'},
        {"pps", required_argument, NULL, 'p'},
        {"overuser-pps", required_argument, NULL, 'o'},
        {"size", required_argument, NULL, 's'},
        {"seconds", required_argument, NULL, 't'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct traffic *t = &o->traffic;
    int c;

    *o = (struct options){
        .peer.sun_family = AF_UNIX,
        .traffic = {.n_flows = 20,
                    .pps = 20,
                    .overuser_pps = 100,
                    .size = 250},
        .seconds = 60,
    };
    while ((c = getopt_long(argc, argv, "", names, NULL)) != -1) {
        switch (c) {
        case 'f':
            t->n_flows = parse_number(optarg, 0, 60000);
            break;
        case 'p':
            t->pps = parse_number(optarg, 0, 100000);
            break;
        case 'o':
            t->overuser_pps = parse_number(optarg, 0, 100000);
            break;
        case 's':
            t->size =
                parse_number(optarg, TRAFFIC_MIN_FRAME, TRAFFIC_MAX_FRAME);
            break;
        case 't':
            o->seconds = parse_number(optarg, 1, 86400);
            break;
        case 'h':
            fputs(usage, stdout);
            exit(EXIT_SUCCESS);
        default:
            exit(EXIT_FAILURE);
        }
    }

    if (argc - optind != 2) {
        errx(EXIT_FAILURE, "expected WINDOW and SOCKET; see --help");
    }
    o->window = argv[optind];

    const char *path = argv[optind + 1];
    if (strlen(path) >= sizeof o->peer.sun_path) {
        errx(EXIT_FAILURE, "%s is too long for a socket's name", path);
    }
    memcpy(o->peer.sun_path, path, strlen(path));
}

/* Returns a connection to 'peer', or -1 if there is none to be had yet. */
static int
try_connect(const struct sockaddr_un *peer)
{
    /* A switch that takes no frame for this long has hung. */
    const struct timeval patience = {.tv_sec = 10};
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (fd < 0
        || setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience,
                      sizeof patience)) {
        err(EXIT_FAILURE, "cannot make a socket");
    } else if (connect(fd, (const struct sockaddr *) peer, sizeof *peer)) {
        close(fd);
        return -1;
    }
    return fd;
}

static bool
send_all(int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t n = send(fd, (const char *) data + done, size - done, 0);

        if (n >= 0) {
            done += n;
        } else if (errno != EINTR || exiting) {
            return false;
        }
    }
    return true;
}

/* Sends the frames that are due past 'sim' and on to 'fd', each behind its
 * length.  Returns false if the connection has ended. */
static bool
send_frames(struct traffic *traffic, struct sim *sim, int fd)
{
    struct {
        uint16_t len;
        uint8_t frame[TRAFFIC_MAX_FRAME];
    } message = {.len = htons(traffic->size)};
    const struct sim_frame tapped = {.data = message.frame,
                                     .len = traffic->size};
    const uint64_t end = now_ns() + TRAFFIC_MAX_LAG;

    for (uint64_t now = now_ns();
         now < end && traffic_next(traffic, now, message.frame);
         now = now_ns()) {
        if (!send_all(fd, &message, sizeof message.len + traffic->size)) {
            return false;
        }
        sim_queue_frame(sim, 0, &tapped);
        sim_drain(sim);
    }

    /* What the switch sends back goes nowhere. */
    char sink[65536];
    return recv(fd, sink, sizeof sink, MSG_DONTWAIT) != 0;
}

int
main(int argc, char *argv[])
{
    struct options o;

    parse_options(argc, argv, &o);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    signal(SIGUSR1, on_signal);

    struct sim *sim = sim_start(1);
    struct mirror *mirror = mirror_start(sim, o.window);
    uint64_t end = now_ns() + o.seconds * LOFT_SEC;
    int fd = -1;

    while (!exiting && now_ns() < end) {
        if (silencing) {
            mirror_stop(mirror);
            mirror = NULL;
        }

        if (fd < 0) {
            fd = try_connect(&o.peer);
        } else if (!send_frames(&o.traffic, sim, fd)) {
            break;
        }
        usleep(NAP_US);
    }
    mirror_stop(mirror);
    sim_stop(sim);

    if (fd < 0) {
        errx(EXIT_FAILURE, "nothing listened at %s", o.peer.sun_path);
    }
    close(fd);
    printf("sent %" PRIu64 " frames of the overuser and %" PRIu64 " others\n",
           o.traffic.sent[0], o.traffic.sent[1]);
    return EXIT_SUCCESS;
}
