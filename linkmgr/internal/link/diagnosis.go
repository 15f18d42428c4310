package link

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strings"

	"spacegw/hwio"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// explain puts what the modems know in the place of a guess about the far end or the cable.
func (h *health) explain(v verdict) verdict {
	if v.reason != status.NoBytes && v.reason != status.NotHeard {
		return v
	}
	var obstacle, warning string
	for i := range h.modems {
		c := hwio.Inspect(h.modems[i].open)
		obstacle, warning = cmp.Or(obstacle, c.Obstacle), cmp.Or(warning, c.Warning)
	}
	switch {
	case obstacle != "":
		v.message = obstacle
	case warning != "" && !h.wasUp:
		v.message = warning + ". Otherwise: " + v.message
	}
	return v
}

// diagnose adds what the modems and the interface know to a status.
func (p *pump) diagnose(link *status.Link) {
	warn := func(text string) {
		if text != "" && !strings.Contains(link.Message, text) {
			link.Warnings = append(link.Warnings, text)
		}
	}
	for i := range p.health.modems {
		c := hwio.Inspect(p.health.modems[i].open)
		// The receiving modem is the last, and its address is the one that the far end needs.
		link.LocalAddress, link.PeerAddress = cmp.Or(c.Local, link.LocalAddress), cmp.Or(link.PeerAddress, c.Peer)
		// Hearing the far end says nothing of a modem that only sends.
		if warn(c.Warning); link.State != status.Up || !p.config.Modems[i].Receives {
			warn(c.Obstacle)
		}
	}
	warn(p.config.RateDoubt())
	side := &p.host.interfaceSide
	if side.iface == nil {
		return
	}
	if side.iface.IsSetDown() {
		warn(p.config.setDownMessage())
	}
	if err := side.iface.Unrestored(); err != nil {
		warn(err.Error())
	}
	if side.misfits >= minMisfits || link.RX.Packets == 0 && link.RX.Dropped["unexpected_cargo"] >= minMisfits {
		warn(map[session.Cargo]string{
			session.Ethernet: "what arrives is not Ethernet, and the interface is a TAP; check that both ends have the same `mode` and channels",
			session.IP:       "what arrives is not IP, and the interface is a TUN; check that both ends have the same `mode` and channels",
		}[side.cargo])
	}
}

func (c *Config) setDownMessage() string {
	return fmt.Sprintf("somebody has set %[1]s down; `ip link set %[1]s up` brings it back with its addresses and routes", c.InterfaceConfig.Name)
}

// interfaceVerdict is zero unless the interface keeps the link down. Ports go on without one that is set down.
func (p *pump) interfaceVerdict() verdict {
	switch iface := p.host.iface; {
	case iface == nil:
	case iface.Fault() != nil:
		return verdict{status.Down, status.NoInterface, fmt.Sprint(iface.Fault())}
	case iface.IsSetDown() && len(p.config.Ports) == 0 && len(p.config.Plan.Shape().RelayTo) == 0:
		return verdict{status.Down, status.InterfaceDown, p.config.setDownMessage()}
	}
	return verdict{}
}

// minMisfits is how many packets in a row must be of the other mode's kind before that is said.
const minMisfits = 2

// checkKind counts packets that a TUN has sent to a TAP, or a TAP to a TUN.
func (h *interfaceSide) checkKind(packet []byte) {
	if isIP(packet) == (h.cargo == session.IP) {
		h.misfits = 0
	} else {
		h.misfits++
	}
}

// isIP reports whether a packet starts with an IP header that gives its length.
func isIP(packet []byte) bool {
	const ipv4HeaderBytes, ipv6HeaderBytes = 20, 40
	switch {
	case len(packet) < ipv4HeaderBytes:
		return false
	case packet[0]>>4 == 4:
		return int(binary.BigEndian.Uint16(packet[2:])) == len(packet)
	default:
		return packet[0]>>4 == 6 && ipv6HeaderBytes+int(binary.BigEndian.Uint16(packet[4:])) == len(packet)
	}
}

// unansweredWarning asks the kernel, so the pump must not call it.
func (l *Link) unansweredWarning() []string {
	if c := l.Config(); c.LacksARP() {
		if neighbour := l.pump.host.iface.Unanswered(); neighbour.IsValid() {
			return []string{fmt.Sprintf("nothing leaves for %v: %s", neighbour, NoARPMessage)}
		}
	}
	return nil
}

// NoARPMessage is the remedy for a link that LacksARP.
const NoARPMessage = "on a link that only sends, ARP gets no answer; use `mode: tun`, or add the far end with `ip neigh`"

// LacksARP reports whether the host will ask for Ethernet addresses that cannot come back.
func (c *Config) LacksARP() bool { return c.Interface == session.Ethernet && !c.Receives }

// RateDoubt is a warning for a rate whose prefix seems to be forgotten, or empty.
func (c *Config) RateDoubt() string {
	const leastUsefulBps = 1000
	if c.InterfaceConfig == nil || !c.Sends || c.RateBps == 0 || c.RateBps >= leastUsefulBps {
		return ""
	}
	return fmt.Sprintf("`rate` is in bits a second: at %s a packet of %d bytes takes %.0f s or more; is %[4]gM or %[4]gk meant?",
		status.FormatRate(c.RateBps), c.MTU, 8*float64(c.MTU)/c.RateBps, c.RateBps)
}
