#!/bin/bash
# Installs the deb in a fresh Debian tree under a real systemd, pings through the service,
# upgrades it and purges it. It needs root, debootstrap and systemd-container.
# MIRROR names the Debian mirror; the default is apt's own.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
tree=$work/tree
container=
cleanup() {
	if [[ -n $container ]]; then
		kill "$container" && wait "$container" || true
	fi
	rm -rf --one-file-system "$work"
}
trap cleanup EXIT

mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -1)}
debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,iproute2,iputils-ping,procps,man-db \
	bookworm "$tree" "$mirror" >"$work/debootstrap.log"
for version in 0.0.1 0.0.2; do
	VERSION=$version ARCHES=$(go env GOARCH) DIST=$tree/root bash packaging/build.sh
done
cp packaging/test-deb-inside.sh "$tree/root/test.sh"

# A network namespace of its own, in which it keeps CAP_NET_ADMIN.
systemd-nspawn --quiet --boot --directory "$tree" --private-network --register=no --keep-unit \
	--console=passive --kill-signal=SIGKILL &
container=$!
for _ in {1..600}; do
	init=$(pgrep --parent $container --exact systemd) && [[ -S /proc/$init/root/run/systemd/private ]] && break
	kill -0 $container
	sleep 0.1
done
nsenter --target "$init" --all bash /root/test.sh
