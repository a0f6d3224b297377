/* SPDX-License-Identifier: Apache-2.0 */

/* The datapath threads of a world. */

#include "property.h"
#include "reach.h"
#include "world.h"

/* In a batch with weights, a longer packet is charged as one of this size. */
#define MAX_WEIGHTED_SIZE (UINT32_C(1) << 17)

static void
receive(struct world *w, struct poller *p, struct port *port)
{
    /* An empty poll goes by whatever the thread read from the clock last. */
    if (w->is_prompt || one_in(&w->random, 2)) {
        p->clock = world_clock(w);
    }
    if (!port->is_down && rxq_receive(&port->rxq, p->max_batch)) {
        p->port = port;
        p->state = POLLER_RECEIVED;
    } else {
        REACH(port->rxq.n, "have a port that is down and not empty");
        loft_arrival_empty(&port->arrival, p->clock);
        if (!port->is_down) {
            rxq_note_poll(&port->rxq, world_clock(w), 0);
        }
    }
}

static void
get_key(const struct loft_batch *batch, size_t i, struct loft_key *key)
{
    const struct world *w = batch->aux;
    const struct poller *p = LOFT_CONTAINER_OF(batch, struct poller, batch);

    *key = w->flows[p->packets[i].flow].key;
}

/* Reads the clock and the port's tap, and works out the batch's window. */
static void
time_batch(struct world *w, struct poller *p)
{
    struct port *port = p->port;
    const struct tap *tap = &port->tap;
    uint64_t max_delay = tap->engine->settings.config.max_delay;
    uint64_t now = p->clock = world_clock(w);

    p->state = POLLER_IDLE;
    if (!tap->engine->workers[p - w->pollers]) {
        rxq_finish(&port->rxq, max_delay, p->packets);
        return;
    }

    rxq_note_poll(&port->rxq, now, max_delay);
    loft_arrival_set_epoch(&port->arrival, port->change_seq, now, max_delay);
    p->batch = (struct loft_batch){
        .n = rxq_finish(&port->rxq, max_delay, p->packets),
        .earliest = loft_arrival_batch(&port->arrival, now, max_delay),
        .latest = now + (w->resolution > 1 ? w->resolution : 0),
        .port = port - w->ports,
        .port_class = tap->class_id,
        .get_key = get_key,
        .aux = w,
    };
    loft_batch_excuse_before(&p->batch, tap->since);
    if (p->batch.n) {
        REACH(p->packets[0].time + 8 * max_delay < now,
              "have a packet that is eight times the longest delay old");
        REACH(p->packets[0].time < tap->since,
              "have a packet queued while a port's class changes");
        p->engine = tap->engine;
        p->state = POLLER_TIMED;
    }
}

/* Returns the flows that 'engine' takes to be banned, a bit each. */
static uint32_t
banned_flows(struct world *w, const struct engine *engine)
{
    uint32_t flows = 0;

    LOFT_BLACKLIST_FOR_EACH (ban, loft_detector_blacklist(engine->detector)) {
        const struct flow *flow = traffic_find(w, &ban->key);

        for (size_t i = 0; i < N_FLOWS; i++) {
            bool twins = flow->is_twin && w->flows[i].is_twin;

            flows |= (flow == &w->flows[i] || twins) << i;
        }
    }
    return flows;
}

/* Enters in the books what a packet of 'size' in 'batch' adds to counters. */
static void
book_charge(struct books *books, const struct settings *settings,
            const struct loft_batch *batch, const struct loft_key *key,
            uint64_t size)
{
    uint8_t id = settings_class(settings, key, batch->port_class);

    if (settings->by_prefix || id) {
        size = LOFT_MIN(size, MAX_WEIGHTED_SIZE);
    }

    uint64_t charge = size * settings->allowances[0].rate_bps
                      / settings->allowances[id].rate_bps;
    books->min_charge += id ? loft_sat_sub(charge, 1) : size;
    books->max_charge += id ? charge + 1 : size;
}

/* Enters in the books where each packet of 'p' should be counted. */
static void
book_batch(struct world *w, const struct poller *p)
{
    const struct settings *settings = &p->engine->settings;
    struct loft_traffic *traffic = &w->books.traffic;
    uint32_t banned = banned_flows(w, p->engine);

    for (size_t i = 0; i < p->batch.n; i++) {
        const struct packet *packet = &p->packets[i];
        const struct loft_key *key = &w->flows[packet->flow].key;

        traffic->packets++;
        traffic->bytes += packet->size;
        if (settings_exempt(settings, key)) {
            traffic->exempt_packets++;
            traffic->exempt_bytes += packet->size;
        } else if (banned >> packet->flow & 1) {
            traffic->banned_packets++;
            traffic->banned_bytes += packet->size;
        } else if (!packet->is_copy && !packet->offloaded) {
            book_charge(&w->books, settings, &p->batch, key, packet->size);
        }
    }
}

static void
count_batch(struct world *w, struct poller *p)
{
    struct loft_worker *worker = p->engine->workers[p - w->pollers];
    struct loft_batch *batch = &p->batch;

    for (size_t i = 0; i < batch->n; i++) {
        const struct packet *packet = &p->packets[i];
        struct loft_packet parsed = {w->flows[packet->flow].key, 0, 64};

        batch->lens[i] = packet->size;
        batch->copies |= (uint32_t) packet->is_copy << i;
        batch->offloaded |= (uint32_t) packet->offloaded << i;
        loft_hasher_packet(loft_worker_hasher(worker), batch, i, &parsed);
        REACH(i && batch->lo[i] == batch->lo[0] && batch->hi[i] == batch->hi[0]
                  && packet->flow != p->packets[0].flow,
              "have flows whose fingerprints collide");
    }
    REACH(p->engine != w->engine, "have a worker count for an old detector");
    REACH(p->engine->clock > batch->latest,
          "have a batch counted after a later cycle began");
    REACH(p->engine->state == RUNNER_ESTIMATED,
          "have a batch counted between estimate and watch");

    book_batch(w, p);
    loft_worker_count(worker, batch);
    p->state = POLLER_IDLE;
}

static void
go_on(struct world *w, struct poller *p)
{
    if (p->state == POLLER_RECEIVED) {
        time_batch(w, p);
    } else {
        count_batch(w, p);
    }
}

/* Has 'p' count the batch that it holds, if any, stalled or not. */
void
poller_finish(struct world *w, struct poller *p)
{
    while (p->state != POLLER_IDLE) {
        go_on(w, p);
    }
}

/* Has 'p' poll each of its ports once, as far as it gets without stalling. */
void
poller_run(struct world *w, struct poller *p)
{
    size_t first = loft_random_range(&w->random, N_PORTS);

    for (size_t i = 0; i < N_PORTS || p->state != POLLER_IDLE;) {
        struct port *port = &w->ports[(first + i) % N_PORTS];

        if (!world_may_run(w, &p->resume)) {
            REACH(p->state == POLLER_RECEIVED,
                  "have a stall between a receive and the clock");
            break;
        } else if (p->state != POLLER_IDLE) {
            go_on(w, p);
        } else {
            if (p == &w->pollers[port->poller]) {
                receive(w, p, port);
            }
            i++;
        }
    }
}
