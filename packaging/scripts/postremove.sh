#!/bin/sh
set -e

if [ "$1" = purge ]; then
	rm -f /etc/systemd/system/*.wants/spacegw.service
fi
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
fi

# A key that outlived its counter would repeat initialisation vectors.
if [ "$1" = purge ] && [ -d /var/lib/spacegw ] && ! rmdir /var/lib/spacegw 2>/dev/null; then
	echo "/var/lib/spacegw is kept: delete it only if its keys will never be used again."
fi
