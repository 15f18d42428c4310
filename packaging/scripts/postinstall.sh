#!/bin/sh
set -e

for group in spacegw dialout spi gpio; do
	getent group $group >/dev/null || groupadd --system $group
done
getent passwd spacegw >/dev/null ||
	useradd --system --gid spacegw --home-dir /var/lib/spacegw --no-create-home --shell /usr/sbin/nologin spacegw
usermod --append --groups dialout,spi,gpio spacegw

if [ -S /run/udev/control ]; then
	udevadm control --reload || true
	udevadm trigger --subsystem-match=spidev --subsystem-match=gpio || true
fi

if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
	if systemctl --quiet is-active systemd-networkd.service; then
		networkctl reload || true
	fi
	# dpkg says "configure", and rpm gives a number. Debian's helper obeys policy-rc.d, and
	# starts only a service that is enabled or runs.
	if [ "$1" = configure ]; then
		deb-systemd-invoke restart spacegw.service || true
	else
		systemctl try-restart spacegw.service || true
	fi
fi
