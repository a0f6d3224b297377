#!/bin/sh
# SPDX-License-Identifier: Apache-2.0
#
# Checks the installed libloft that pkg-config finds: each header compiles by
# itself, and example.c builds and bans the right flow.

set -eu

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# shellcheck disable=SC2046,SC2086
compile() {
    ${CC:-cc} -Wall -Wextra -Werror "$@" $(pkg-config --cflags --libs libloft)
}

for header in "$(pkg-config --variable=includedir libloft)"/loft/*.h; do
    echo "#include <${header##*/}>" >"$work/header.c"
    compile -fsyntax-only "$work/header.c"
done

compile -o "$work/example" "$(dirname "$0")/example.c"
bans=$("$work/example")
if [ "$bans" != ip,nw_src=198.18.0.2 ]; then
    echo "$0: the example banned \"$bans\"" >&2
    exit 1
fi
echo "The installed libloft works."
