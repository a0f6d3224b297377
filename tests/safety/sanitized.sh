#!/bin/sh
# SPDX-License-Identifier: Apache-2.0
#
# usage: sanitized.sh DIR COMMAND...
#
# Runs COMMAND in DIR, a sanitized build.  Fails if it does, or if any process
# under it, even a daemon, leaves a report.

set -eu
here=$(cd "$(dirname "$0")" && pwd)
cd "$1"
shift

rm -rf reports
mkdir reports
common=log_path=$PWD/reports/report:allocator_may_return_null=1
export ASAN_OPTIONS="$common:detect_stack_use_after_return=1"
export UBSAN_OPTIONS="$common:print_stacktrace=1"
export TSAN_OPTIONS="$common:suppressions=$here/tsan.supp"
export LLVM_PROFILE_FILE="$PWD/profiles/%m.profraw"

status=0
"$@" || status=$?
if [ -n "$(ls reports)" ]; then
    cat reports/* >&2
    echo "$0: a sanitizer has reported; see $PWD/reports" >&2
    status=1
fi
exit $status
