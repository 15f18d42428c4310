package rig

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// What the first link of a pair is called, and its addresses unless told otherwise.
const (
	LinkName  = "sat0"
	Interface = "sgw0"
	AddressA  = "198.51.100.1"
	AddressB  = "198.51.100.2"
	Address6A = "2001:db8:0::1"
	Address6B = "2001:db8:0::2"
)

// Side is one end of a link.
type Side int

// The two sides.
const (
	SideA Side = iota
	SideB
)

// Link describes both ends of a link. Its strings are YAML in flow style without
// the outer braces, and its zero value is OISL over UDP with every default.
//
// Link n of a pair is named satN, with the interface sgwN and the UDP port 7000+n.
type Link struct {
	Protocol string
	// Keys are further keys of the link, as in "rate: 10M, oisl: {fcs: false}".
	Keys string
	// SideKeys are further keys that differ between the sides.
	SideKeys [2]string
	// Interface holds further keys of the interface, as in "mode: tun".
	Interface string
	// Unnumbered leaves the interface without addresses.
	Unnumbered bool
	// Modems replace the UDP modems, as in "type: raw, device: wire".
	Modems [2]string
}

// Address returns one side's IPv4 address on link n of a pair.
func Address(n int, side Side) string {
	return fmt.Sprintf("198.51.100.%d", 4*n+1+int(side))
}

// ModemAddress returns where one side's default modem of link n listens.
func ModemAddress(n int, side Side) string {
	return fmt.Sprintf("%s:%d", [2]string{WireA, WireB}[side], 7000+n)
}

// UDPModem returns the keys of a UDP modem.
func UDPModem(local, remote string) string {
	return fmt.Sprintf("type: udp, local: %q, remote: %q", local, remote)
}

// Config returns the `links` section for one side's gateway.
func Config(side Side, links ...Link) string {
	var text strings.Builder
	text.WriteString("links:\n")
	for n, link := range links {
		addresses := fmt.Sprintf(`addresses: ["%s/30", "2001:db8:%d::%d/64"]`, Address(n, side), n, 1+side)
		if link.Unnumbered {
			addresses = ""
		}
		fmt.Fprintf(&text, "  - %s\n", mapping(
			fmt.Sprintf("name: sat%d", n),
			"protocol: "+cmp.Or(link.Protocol, "oisl"),
			"interface: "+mapping(fmt.Sprintf("name: sgw%d", n), addresses, link.Interface),
			"modem: "+mapping(cmp.Or(link.Modems[side], UDPModem(ModemAddress(n, side), ModemAddress(n, 1-side)))),
			link.Keys, link.SideKeys[side]))
	}
	return text.String()
}

func mapping(entries ...string) string {
	return "{" + strings.Join(slices.DeleteFunc(entries, func(entry string) bool { return entry == "" }), ", ") + "}"
}

// Pair is two hosts whose gateways face each other.
type Pair struct {
	A, B               *Host
	GatewayA, GatewayB *Gateway
}

// Connect makes two Hosts, joins them by the links and waits until those are up.
func Connect(t testing.TB, links ...Link) *Pair {
	t.Helper()
	a, b := Hosts(t)
	return Join(a, b, links...)
}

// Join is Connect for hosts that the test has prepared.
func Join(a, b *Host, links ...Link) *Pair {
	a.t.Helper()
	p := &Pair{A: a, B: b, GatewayA: a.Gateway(Config(SideA, links...)), GatewayB: b.Gateway(Config(SideB, links...))}
	p.WaitUp()
	return p
}

// WaitUp waits until every link is up at both ends.
func (p *Pair) WaitUp() {
	p.A.t.Helper()
	p.GatewayA.WaitUp()
	p.GatewayB.WaitUp()
}

// Cross requires that ping, and a TCP transfer of size bytes each way, cross the first link.
func (p *Pair) Cross(size int64) {
	p.A.t.Helper()
	p.A.Ping(AddressB)
	p.A.Transfer(p.B, AddressB, size)
	p.B.Transfer(p.A, AddressA, size)
}
