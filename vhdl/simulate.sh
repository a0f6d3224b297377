#!/bin/sh
# SPDX-License-Identifier: Apache-2.0

# Runs a bench, or the co-simulation's shell, in GHDL.
#
# Usage: simulate.sh exact|fast ENTITY [-gGENERIC=VALUE]...
#
# "exact" simulates the files that are synthesised.  "fast" takes the body of
# loft_math_pkg from tb/fast_math.vhd.

set -eu

vhdl=$(cd "$(dirname "$0")" && pwd)
ghdl=${GHDL:-ghdl}

case ${1:-} in
exact) math=rtl/loft_math_body.vhd ;;
fast) math=tb/fast_math.vhd ;;
*)
    echo "usage: $0 exact|fast ENTITY [-gGENERIC=VALUE]..." >&2
    exit 1
    ;;
esac
entity=$2
shift 2

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
cd "$work"

for file in "$vhdl"/rtl/*.vhd "$vhdl/tb/bench_pkg.vhd" \
    "$vhdl"/*/"$entity.vhd"; do
    if [ "$file" != "$vhdl/rtl/loft_math_body.vhd" ]; then
        "$ghdl" -i --std=08 "$file"
    fi
done
"$ghdl" -i --std=08 "$vhdl/$math"
"$ghdl" -m --std=08 "$entity" >/dev/null

# Data registers have no reset, so numeric_std would warn of them at first.
# The benches fail on any unknown bit in a result.
"$ghdl" -r --std=08 "$entity" "$@" --ieee-asserts=disable --assert-level=error
