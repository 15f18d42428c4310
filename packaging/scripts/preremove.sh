#!/bin/sh
set -e

# A removal, and not an upgrade, is "remove" to dpkg and 0 to rpm. Until a deb is
# purged, the service stays enabled, so that installing it again starts it.
if [ "$1" = remove ] && [ -d /run/systemd/system ]; then
	deb-systemd-invoke stop spacegw.service || true
elif [ "$1" = 0 ]; then
	systemctl --no-reload disable spacegw.service 2>/dev/null || true
	if [ -d /run/systemd/system ]; then
		systemctl stop spacegw.service || true
	fi
fi
