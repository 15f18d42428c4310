#!/bin/bash
# Boots a fresh Debian tree in QEMU, installs the deb there, pings through the service,
# upgrades it and purges it. It needs root, debootstrap and qemu-system-x86.
# MIRROR names the Debian mirror; the default is apt's own.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
tree=$work/tree
trap 'rm -rf --one-file-system "$work"' EXIT

mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
debootstrap --arch=amd64 --variant=minbase \
	--include=linux-image-cloud-amd64,systemd,systemd-sysv,dbus,iproute2,iputils-ping,procps,man-db \
	bookworm "$tree" "$mirror" >"$work/debootstrap.log" || { tail "$work/debootstrap.log" && exit 1; }
for version in 0.0.1 0.0.2; do
	VERSION=$version ARCHES=amd64 DIST=$tree/root bash packaging/build.sh
done
cp packaging/test-deb-inside.sh "$tree/root/test.sh"
cat >"$tree/etc/systemd/system/package-test.service" <<'END'
[Unit]
Requires=multi-user.target
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force

[Service]
Type=oneshot
ExecStart=/bin/bash /root/test.sh
StandardOutput=file:/dev/ttyS1
END
mke2fs -q -t ext4 -d "$tree" "$work/disk" 2G

# The machine has no network. Its first serial port is the console, and the second the test's output.
timeout 20m qemu-system-x86_64 -accel tcg -cpu max -m 1G -nodefaults -display none -no-reboot \
	-serial "file:$work/console.log" -serial "file:$work/test.log" -drive "file=$work/disk,format=raw,if=virtio" \
	-kernel "$tree"/boot/vmlinuz-* -initrd "$tree"/boot/initrd.img-* \
	-append "root=/dev/vda rw console=ttyS0 panic=-1 systemd.unit=package-test.service" || true
[[ -s $work/test.log ]] || tail -40 "$work/console.log"
cat "$work/test.log"
grep -q '^the package installs' "$work/test.log"
