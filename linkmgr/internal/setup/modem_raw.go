package setup

import (
	"errors"
	"net"
	"strings"

	"spacegw/hwio"
	"spacegw/internal/config"
)

func readRaw(s *config.Section) hwio.Spec {
	const firstEtherType, minMTU, maxMTU = 0x0600, 46, 16384
	s.Require("device", "the Ethernet device's name, such as eth1")
	return hwio.Raw{
		Device:    config.Value(s, "device", "", parseRawDevice),
		Peer:      config.Value(s, "peer", hwio.MAC{}, parsePeer),
		EtherType: uint16(s.Int("ethertype", hwio.DefaultEtherType, firstEtherType, 0xFFFF)),
		MTU:       s.Int("mtu", 0, minMTU, maxMTU),
	}
}

func parseRawDevice(name string) (string, error) {
	if name == "" || len(name) > 15 || strings.ContainsAny(name, "/: \t\n\x00") {
		return "", errors.New("is not a device's name; use up to 15 characters, such as eth1")
	}
	return name, nil
}

func parsePeer(text string) (hwio.MAC, error) {
	address, err := net.ParseMAC(text)
	if err != nil || len(address) != len(hwio.MAC{}) || hwio.MAC(address) == (hwio.MAC{}) {
		return hwio.MAC{}, errors.New("is not an Ethernet address; use one such as 02:00:00:00:00:01")
	}
	return hwio.MAC(address), nil
}
