/* SPDX-License-Identifier: Apache-2.0 */

#include "plan/bound.h"

#include <math.h>

/* A distribution is summed over this many standard deviations on either side
 * of its mean, at up to this many points. */
#define SPAN 8
#define MAX_POINTS 401

/* How many times other flows share a flow's counter. */
struct collisions {
    size_t n;
    double counts[MAX_POINTS];
    double weights[MAX_POINTS];
};

/* Sets 'c' to the binomial distribution of 'trials' with chance 'p'. */
static void
tabulate(struct collisions *c, double trials, double p)
{
    double mean = trials * p;
    double reach = SPAN * (sqrt(mean * (1 - p)) + 1);
    double first = fmax(floor(mean - reach), 0);
    double last = fmin(ceil(mean + reach), trials);
    double step = fmax(ceil((last - first) / (MAX_POINTS - 1)), 1);
    double log_weight = 0;
    double sum = 0;

    /* Each weight follows from the one before, because the factorials
     * themselves are too large to keep any precision. */
    c->n = (size_t) ((last - first) / step) + 1;
    for (size_t i = 0; i < c->n; i++) {
        double count = first + (double) i * step;
        double middle = count - (step - 1) / 2;

        if (i) {
            log_weight +=
                step * log((trials - middle + 1) / middle * p / (1 - p));
        }
        c->counts[i] = count;
        c->weights[i] = exp(log_weight);
        sum += c->weights[i];
    }
    for (size_t i = 0; i < c->n; i++) {
        c->weights[i] /= sum;
    }
}

/* Sets 'c' for 'cycles' minor cycles. */
static void
count_collisions(struct collisions *c, const struct bound *b, double cycles)
{
    uint64_t n_counters = b->config->n_counters;
    double p = 1 / (double) n_counters;

    if (b->n_flows >= 2 * n_counters) {
        /* The appendix takes a flow's count to be binomial over all flows, and
         * one in each cycle of that to be the flow itself. */
        tabulate(c, cycles * (double) b->n_flows, p);
        for (size_t i = 0; i < c->n; i++) {
            c->counts[i] = fmax(c->counts[i] - cycles, 0);
        }
    } else {
        /* With few flows that would leave less than none for the others, so
         * count them directly, up to as many as the case above starts with. */
        tabulate(c, cycles * (double) LOFT_MIN(b->n_flows - 1, n_counters), p);
    }
}

/* Returns Hoeffding's bound on the chance that 'n' flow segments, each of up
 * to 'segment' bytes, add up to 'margin' more or less than expected. */
static double
stray(double n, double segment, double margin)
{
    return margin <= 0 ? 1
           : n > 0     ? exp(-2 * (margin / segment) * (margin / segment) / n)
                       : 0;
}

/* Returns a bound on the chance that the overuser's estimate is no higher than
 * that of one flow at its allowance, after 'seconds'. */
static double
lose_probability(const struct bound *b, double seconds)
{
    const struct loft_config *config = b->config;
    double rate = (double) config->allowance.rate_bps / 8;
    double burst = (double) config->allowance.burst;
    double cycles = seconds * config->minor_cycles;
    double segment = rate / config->minor_cycles + burst;
    double large = b->ratio * rate * seconds + burst;
    double benign = rate * seconds + burst;
    struct collisions c;
    double lose = 0;

    count_collisions(&c, b, cycles);
    for (size_t i = 0; i < c.n; i++) {
        for (size_t j = 0; j < c.n; j++) {
            /* A flow's count includes itself, once in each cycle. */
            double c_large = cycles + c.counts[i];
            double c_benign = cycles + c.counts[j];
            double lead = fmin(0, cycles * segment * (c_large - c_benign))
                          + c_benign * large - c_large * benign;
            double low = stray(c.counts[i], segment, lead / (2 * c_benign));
            double high = stray(c.counts[j], segment, lead / (2 * c_large));

            lose += c.weights[i] * c.weights[j] * (low + high - low * high);
        }
    }
    return lose;
}

/* Returns the chance of fewer than 'k' successes in 'n' trials with chance
 * 'p'. */
static double
binomial_below(uint64_t k, uint64_t n, double p)
{
    if (k > n || p <= 0) {
        return 1;
    } else if (p >= 1) {
        return 0;
    }

    double log_term = (double) n * log1p(-p);
    double sum = 0;
    for (uint64_t i = 0; i < k; i++) {
        sum += exp(log_term);
        log_term += log((double) (n - i) / (double) (i + 1) * p / (1 - p));
    }
    return fmin(sum, 1);
}

/* Returns a lower bound on the chance that the overuser is watched after a
 * reset period of 'seconds'. */
double
bound_probability(const struct bound *b, uint64_t seconds)
{
    return binomial_below(b->config->n_monitors, b->n_flows - 1,
                          lose_probability(b, (double) seconds));
}

/* Returns the shortest reset period, in whole seconds, for which the bound
 * reaches 'probability', or 0 if none up to BOUND_MAX_SECONDS does. */
uint64_t
bound_reset_seconds(const struct bound *b, double probability)
{
    uint64_t low = 1;
    uint64_t high = BOUND_MAX_SECONDS + 1;

    while (low < high) {
        uint64_t middle = (low + high) / 2;

        if (bound_probability(b, middle) >= probability) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low <= BOUND_MAX_SECONDS ? low : 0;
}
