#!/bin/bash
# Boots a fresh Debian tree in QEMU, installs the deb there, pings through the service,
# upgrades it and purges it. It needs root, debootstrap and qemu-system-x86.
# MIRROR names the Debian mirror; the default is apt's own. BASE_TREE names a folder
# that keeps the fresh tree from one run to the next.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
tree=$work/tree
trap 'rm -rf --one-file-system "$work"' EXIT

base=${BASE_TREE:-$work/base}
if [[ ! -e $base/.complete ]]; then
	mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
	debootstrap --arch=amd64 --variant=minbase \
		--include=linux-image-amd64,systemd,systemd-sysv,udev,dbus,iproute2,iputils-ping,man-db \
		bookworm "$base" "$mirror" >"$work/debootstrap.log" || { tail "$work/debootstrap.log" && exit 1; }
	touch "$base/.complete"
fi
cp -a "$base" "$tree"
printf '[Match]\nName=*\n[Network]\nDHCP=yes\n' >"$tree/etc/systemd/network/99-all.network"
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
mke2fs -q -t ext4 -d "$tree" "$work/disk" 3G

# A cable joins the third serial port to a USB adapter, which is plugged in when the test asks for it.
mkfifo "$work"/{monitor,adapter}.{in,out}
ln -s adapter.out "$work/port.in"
ln -s adapter.in "$work/port.out"
(
	until grep -qs '^plug the adapter in' "$work/test.log"; do
		sleep 1
		[[ -d $work ]] || exit 0
	done
	echo 'device_add usb-serial,chardev=adapter' 1<>"$work/monitor.in"
) &

# The machine has no network. Its first serial port is the console, and the second the test's output.
timeout 40m qemu-system-x86_64 -accel tcg -cpu max -m 1G -nodefaults -display none -no-reboot \
	-serial "file:$work/console.log" -serial "file:$work/test.log" -serial "pipe:$work/port" \
	-device qemu-xhci -chardev "pipe,id=adapter,path=$work/adapter" -monitor "pipe:$work/monitor" \
	-drive "file=$work/disk,format=raw,if=virtio" \
	-kernel "$tree"/boot/vmlinuz-* -initrd "$tree"/boot/initrd.img-* \
	-append "root=/dev/vda rw console=ttyS0 panic=-1 systemd.unit=package-test.service" || true
[[ -s $work/test.log ]] || tail -40 "$work/console.log"
cat "$work/test.log"
grep -q '^the package installs' "$work/test.log"
