#!/bin/sh
set -e

getent group spacegw >/dev/null || groupadd --system spacegw
getent passwd spacegw >/dev/null ||
	useradd --system --gid spacegw --home-dir /var/lib/spacegw --no-create-home --shell /usr/sbin/nologin spacegw
for group in dialout spi gpio; do
	if getent group $group >/dev/null; then
		usermod --append --groups $group spacegw
	fi
done

if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
	systemctl try-restart spacegw.service || true
fi
