# SPDX-License-Identifier: Apache-2.0
#
# Reads lines of case, rate and megaflows.  Prints each case's median rate, its
# ratio to the first case's, and the range of that ratio over the turns.

function median(name,    i, j, sorted, n) {
    n = count[name]
    for (i = 1; i <= n; i++) {
        for (j = i; j > 1 && sorted[j - 1] > rate[name, i]; j--) {
            sorted[j] = sorted[j - 1]
        }
        sorted[j] = rate[name, i]
    }
    return (sorted[int((n + 1) / 2)] + sorted[int(n / 2) + 1]) / 2
}

{
    if (!count[$1]++) {
        names[++n_names] = $1
    }
    rate[$1, count[$1]] = $2 + 0
    megaflows[$1] = $3
}

END {
    for (k = 1; k <= n_names; k++) {
        name = names[k]
        least = 1e9
        most = 0
        for (i = 1; i <= count[name]; i++) {
            share = 100 * rate[name, i] / rate[names[1], i]
            least = share < least ? share : least
            most = share > most ? share : most
        }
        printf "  %-38s %6.2f  %5.1f %% (%5.1f-%5.1f) %9d\n", name,
            median(name), 100 * median(name) / median(names[1]), least, most,
            megaflows[name]
    }
}
