#!/bin/sh
# SPDX-License-Identifier: Apache-2.0
#
# usage: clean-root.sh package DEB...
#        clean-root.sh clone REPOSITORY
#
# Makes a minimal Debian root with debootstrap and checks there that the
# packages work, or that "./run demo" does in a clone of a local git
# REPOSITORY.  Needs root.  The mirror is $LOFT_MIRROR, or else the one that
# apt uses for this release.

set -eu

die() {
    echo "$0: $*" >&2
    exit 1
}

case ${1:-}:$# in
package:1 | clone:1) die "$1 needs an argument" ;;
package:* | clone:2) job=$1 && shift ;;
*) die "usage: $0 package DEB... | clone REPOSITORY" ;;
esac
[ "$(id -u)" = 0 ] || die "this needs root"
command -v debootstrap >/dev/null || die "install debootstrap"

suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
# shellcheck disable=SC2016
mirror=${LOFT_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' \
    "Codename: $suite" "Created-By: Packages" | head -n 1)}
[ -n "$mirror" ] || die "apt has no mirror for \"$suite\"; set LOFT_MIRROR"

root=$(mktemp -d -p "${TMPDIR:-/var/tmp}" loft-root.XXXXXX)
trap 'rm -rf --one-file-system "$root"' EXIT
trap 'exit 1' HUP INT TERM
chmod 755 "$root"

# inside [--net] COMMAND...: runs COMMAND in the root.  Its mounts and
# processes end with it, and with --net so does its own network.
inside() {
    network=
    if [ "$1" = --net ]; then
        network=$1 && shift
    fi
    # shellcheck disable=SC2016
    unshare --mount --pid --fork --kill-child ${network:+"$network"} sh -ec '
        mount --bind "$0" "$0"
        mount -t proc proc "$0/proc"
        mount -t sysfs -o ro sysfs "$0/sys"
        exec chroot "$0" "$@"' "$root" \
        env -i PATH=/usr/sbin:/usr/bin HOME=/root \
        DEBIAN_FRONTEND=noninteractive \
        ${http_proxy:+"http_proxy=$http_proxy"} "$@"
}

install_packages() {
    inside apt-get install -y -qq --no-install-recommends "$@" \
        >"$root/apt.log" 2>&1 || die "$(tail -n 20 "$root/apt.log")"
}

echo "== Making a clean $suite root"
unshare --mount debootstrap --variant=minbase "$suite" "$root" "$mirror" \
    >"$root/bootstrap.log" 2>&1 || die "$(tail "$root/bootstrap.log")"

# No package may start a service.
printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
chmod +x "$root/usr/sbin/policy-rc.d"
echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/throwaway"
mkdir -p "$root/dev/net" "$root/loft"
mknod "$root/dev/net/tun" c 10 200
inside apt-get update -qq

if [ "$job" = package ]; then
    echo "== Installing the packages"
    cp "$@" "$root/loft"
    cp -R "$(dirname "$0")/." "$root/loft"
    for deb; do
        shift && set -- "$@" "/loft/${deb##*/}"
    done
    install_packages "$@" gcc iproute2 iputils-ping libc6-dev pkg-config
    inside --net /loft/package.sh
else
    echo "== Running the demo in a clone"
    git clone -q --bare --no-hardlinks "$1" "$root/loft/origin.git"
    install_packages git
    inside git clone -q file:///loft/origin.git /loft/clone
    inside /loft/clone/run demo
fi
