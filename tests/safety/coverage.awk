# SPDX-License-Identifier: Apache-2.0
#
# Keeps the lines and the branches of what "llvm-cov report" prints.

BEGIN {
    printf "%-30s %7s %8s %9s %8s\n", "", "lines", "", "branches", ""
    fflush()
}

NF == 13 && $8 > 0 {
    printf "%-30s %7d %8s %9d %8s\n", $1, $8, $10, $11, $13 | "LC_ALL=C sort"
}
