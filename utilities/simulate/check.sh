#!/bin/bash
# SPDX-License-Identifier: Apache-2.0
#
# usage: check.sh OVS-LOFT
#
# Runs each scenario for two seeds.  It passes if both runs meet the target and
# ban no innocent flow.

set -uo pipefail

passed=0
failed=0
while IFS='|' read -r name _ target line; do
    read -ra options <<<"$line"
    if summary=$("$1" simulate --quiet --runs=2 --timeout="$target" \
        "${options[@]}" | tail -n 1) && [[ $summary =~ worst\ [0-9.]+\ s ]]; then
        echo "ok: $name: ${BASH_REMATCH[0]}, target $target s"
        passed=$((passed + 1))
    else
        echo "FAILED: $name: $summary"
        failed=$((failed + 1))
    fi
done < <(grep '^[^#]' "$(dirname "$0")/scenarios.txt")

echo "$passed passed, $failed failed"
[ $passed -gt 0 ] && [ $failed -eq 0 ]
