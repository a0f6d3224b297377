#!/bin/sh
# SPDX-License-Identifier: Apache-2.0

# usage: run.sh FUZZER WORK [LIBFUZZER-OPTION]...
#
# Runs the program FUZZER on its seeds and on what earlier runs have left in
# the folder WORK.  An input that fails is saved there too.

set -eu
fuzzer=$1
work=$2
shift 2

dictionary=$(dirname "$0")/${fuzzer##*/fuzz-}.dict
if [ -f "$dictionary" ]; then
    set -- -dict="$dictionary" "$@"
fi

mkdir -p "$work/corpus"
if UBSAN_OPTIONS=print_stacktrace=1 "$fuzzer" --seeds="$work/corpus" \
    -artifact_prefix="$work/" -max_len=2048 -timeout=60 -reload=0 "$@" \
    "$work/corpus" >"$work/log" 2>&1; then
    echo "$fuzzer: $(tail -n 1 "$work/log")"
else
    grep -v '^#[0-9]' "$work/log" | tail -n 100
    echo "$fuzzer: FAILED; see $work/log"
    exit 1
fi
