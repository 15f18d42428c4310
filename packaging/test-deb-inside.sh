#!/bin/bash
# The part of test-deb.sh that runs inside the virtual machine.
set -euxo pipefail
trap 'journalctl --no-pager -u spacegw | tail -40' ERR
cd /root
property() { systemctl show spacegw --value -p "$1"; }
eventually() { timeout 120 bash -c "until $1; do sleep 0.2; done"; }
crosses() { eventually 'ip netns exec far ping -c1 -W1 198.51.100.1 >/dev/null'; }

[[ $(cat /proc/1/comm) == systemd ]]
[[ ! -e /bin/kill ]] # H13: there is no procps
systemctl start systemd-networkd
dpkg -i spacegw_0.0.1_*.deb
systemd-analyze verify spacegw.service
systemctl enable --now spacegw
spacegw status | grep 'no links'

# Two links of the one service face each other. The far one is bridged to another namespace.
# H4: networkd has a catch-all file. It manages far0, and the package keeps it off sgw0.
printf '[Match]\nName=far-bridge near\n[Link]\nUnmanaged=yes\n' >/etc/systemd/network/10-test.network
networkctl reload
ip netns add far
ip link add far-bridge up type bridge
ip link add near up master far-bridge type veth peer name eth0 netns far
ip -n far address add 198.51.100.2/30 dev eth0
ip -n far link set eth0 up
echo 1 >/proc/sys/net/ipv4/conf/all/arp_ignore # or the bridge would answer for sgw0
cat >/etc/spacegw/spacegw.yaml <<'END'
links:
  - {name: near, protocol: oisl, rate: 1M, timeout: 5s, interface: {name: sgw0, addresses: [198.51.100.1/30]},
     modem: {type: udp, local: "127.0.0.1:7001", remote: "127.0.0.1:7002"}}
  - {name: far, protocol: oisl, rate: 1M, timeout: 5s, interface: {name: far0, bridge: far-bridge, mac: "02:00:00:00:00:02", addresses: [203.0.113.1/30]},
     modem: {type: udp, local: "127.0.0.1:7002", remote: "127.0.0.1:7001"}}
END
systemctl reload spacegw
crosses
spacegw status near | grep -E 'received +[1-9]'
pid=$(property MainPID)
grep -E "^Uid:\s$(id -u spacegw)\s" "/proc/$pid/status"
grep -E '^CapEff:\s0*3000$' "/proc/$pid/status"
eventually "systemctl show spacegw -p StatusText | grep '2 of 2 links up'"
journalctl --no-pager SPACEGW_LINK=near | grep 'link up'

eventually "networkctl list far0 | grep configur"
networkctl list sgw0 | grep unmanaged
networkctl reconfigure far0
sleep 5
eventually "ip address show far0 | grep 203.0.113.1/30"
ip link show far0 | grep 02:00:00:00:00:02 # H5
udevadm info /sys/class/net/sgw0 | grep 70-spacegw.link
crosses

# H2: the adapter's driver loads after the service has started. H10: a 16550 cannot make 76800 baud.
cp /etc/spacegw/spacegw.yaml two-links.yaml
cat >>/etc/spacegw/spacegw.yaml <<'END'
  - {name: usb, protocol: uslp, rate: 20k, timeout: 10s, interface: {name: sgw2}, modem: {type: serial, device: /dev/ttyUSB0, baud: 115200}}
  - {name: uart, protocol: uslp, rate: 20k, timeout: 10s, interface: {name: sgw3}, modem: {type: serial, device: /dev/ttyS2, baud: 76800}}
END
systemctl reload spacegw
eventually "spacegw status uart | grep 'offers 57600 baud'"
spacegw status usb | grep 'no device'
if grep ttyUSB /proc/devices; then exit 1; fi
echo 'plug the adapter in'
sed -i s/76800/115200/ /etc/spacegw/spacegw.yaml
systemctl reload spacegw
eventually "spacegw status usb | grep 'usb: up'"
eventually "spacegw status uart | grep 'uart: up'"
cp two-links.yaml /etc/spacegw/spacegw.yaml
systemctl reload spacegw

# H3: the machine has no SPI bus, so its clock stands in for one in a copy of the rules.
mkdir -p /run/udev/rules.d
sed 's/"spidev"/"rtc"/' /lib/udev/rules.d/60-spacegw.rules >/run/udev/rules.d/60-stand-in.rules
udevadm control --reload
udevadm trigger --settle --subsystem-match=rtc
runuser -u spacegw -- test -w /dev/rtc0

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

# H13: policy-rc.d forbids a restart.
pid=$(property MainPID)
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
chmod +x /usr/sbin/policy-rc.d
dpkg -i spacegw_0.0.1_*.deb
[[ $(property MainPID) == "$pid" ]]
rm /usr/sbin/policy-rc.d

dpkg -i spacegw_0.0.2_*.deb
cmp good.yaml /etc/spacegw/spacegw.yaml
spacegw status --json | grep '"version": "0.0.2"'
crosses
man spacegw | grep FILES

# H13: the service returns with the package.
dpkg --remove spacegw
if systemctl is-active spacegw; then exit 1; fi
dpkg -i spacegw_0.0.2_*.deb
systemctl is-active spacegw
crosses

dpkg --purge spacegw
if grep -sx spacegw /proc/[0-9]*/comm; then exit 1; fi
for path in /etc/spacegw /usr/bin/spacegw /var/lib/spacegw /etc/systemd/system/*/spacegw.service; do
	[[ ! -e $path && ! -L $path ]]
done
echo "the package installs, runs, upgrades and purges"
