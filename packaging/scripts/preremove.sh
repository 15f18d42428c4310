#!/bin/sh
set -e

# A removal, and not an upgrade, is "remove" to dpkg and 0 to rpm.
if [ "$1" = remove ] || [ "$1" = 0 ]; then
	systemctl --no-reload disable spacegw.service 2>/dev/null || true
	if [ -d /run/systemd/system ]; then
		systemctl stop spacegw.service || true
	fi
fi
