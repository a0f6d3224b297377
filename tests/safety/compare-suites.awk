# SPDX-License-Identifier: Apache-2.0
#
# usage: awk -f compare-suites.awk STOCK-LOG PATCHED-LOG
#
# Fails unless every test that passed in the first Autotest log passed in the
# second.  If a test ran twice, the later result counts.

FNR == 1 { side++ }

/^ *[0-9]+: .* (ok|(FAILED|skipped|expected failure) \(.*\))$/ {
    title[$1] = $0
    result[side, $1] = / ok$/ ? "passed" : / FAILED \(/ ? "failed" : "skipped"
}

END {
    for (test in title) {
        n[1, result[1, test]]++
        n[2, result[2, test]]++
        if (result[1, test] == "passed" && result[2, test] != "passed") {
            print "Passes only without the patches: " title[test]
            broken++
        }
    }
    for (side = 1; side <= 2; side++) {
        printf "%-8s %d passed, %d failed, %d skipped\n",
            side == 1 ? "stock" : "patched",
            n[side, "passed"], n[side, "failed"], n[side, "skipped"]
    }
    exit broken || !n[1, "passed"]
}
