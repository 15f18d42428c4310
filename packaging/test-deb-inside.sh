#!/bin/bash
# The part of test-deb.sh that runs inside the virtual machine.
set -euxo pipefail
trap 'journalctl --no-pager -u spacegw | tail -40' ERR
cd /root
property() { systemctl show spacegw --value -p "$1"; }
eventually() { timeout 60 bash -c "until $1; do sleep 0.2; done"; }
crosses() { eventually 'ip netns exec far ping -c1 -W1 198.51.100.1 >/dev/null'; }

[[ $(cat /proc/1/comm) == systemd ]]
dpkg -i spacegw_0.0.1_*.deb
systemd-analyze verify spacegw.service
systemctl enable --now spacegw
spacegw status | grep 'no links'

# Two links of the one service face each other. The far one is bridged to another namespace.
ip netns add far
ip link add far-bridge up type bridge
ip link add near up master far-bridge type veth peer name eth0 netns far
ip -n far address add 198.51.100.2/30 dev eth0
ip -n far link set eth0 up
sysctl -qw net.ipv4.conf.all.arp_ignore=1 # or the bridge would answer for sgw0
cat >/etc/spacegw/spacegw.yaml <<'END'
links:
  - {name: near, protocol: oisl, rate: 1M, timeout: 5s, interface: {name: sgw0, addresses: [198.51.100.1/30]},
     modem: {type: udp, local: "127.0.0.1:7001", remote: "127.0.0.1:7002"}}
  - {name: far, protocol: oisl, rate: 1M, timeout: 5s, interface: {name: sgw1, bridge: far-bridge},
     modem: {type: udp, local: "127.0.0.1:7002", remote: "127.0.0.1:7001"}}
END
systemctl reload spacegw
crosses
spacegw status near | grep -E 'received +[1-9]'
pid=$(property MainPID)
[[ $(ps -o user= -p "$pid") == spacegw ]]
grep -E '^CapEff:\s0*3000$' "/proc/$pid/status"
eventually "systemctl show spacegw -p StatusText | grep '2 of 2 links up'"
journalctl --no-pager SPACEGW_LINK=near | grep 'link up'

useradd --groups spacegw operator1
runuser -u operator1 -- spacegw link up near
if runuser -u nobody -- spacegw status; then exit 1; fi

cp /etc/spacegw/spacegw.yaml good.yaml
echo 'linsk: []' >>/etc/spacegw/spacegw.yaml
if systemctl reload spacegw; then exit 1; fi
cp good.yaml /etc/spacegw/spacegw.yaml
[[ $(property MainPID) == "$pid" ]]

# A gateway that hangs is restarted by the watchdog.
kill -STOP "$pid"
eventually "[[ \$(systemctl show spacegw --value -p NRestarts) == 1 ]]"
crosses

dpkg -i spacegw_0.0.2_*.deb
cmp good.yaml /etc/spacegw/spacegw.yaml
spacegw status --json | grep '"version": "0.0.2"'
crosses
man spacegw | grep FILES

dpkg --purge spacegw
if pgrep -x spacegw; then exit 1; fi
for path in /etc/spacegw /usr/bin/spacegw /var/lib/spacegw /etc/systemd/system/*/spacegw.service; do
	[[ ! -e $path && ! -L $path ]]
done
echo "the package installs, runs, upgrades and purges"
