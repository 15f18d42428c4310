package hwio

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/mmsg"
)

const (
	udpLookEvery = 500 * time.Millisecond
	// udpLookUpEvery is how long the far end must be silent before its name is looked up again.
	udpLookUpEvery = 2 * time.Second
	// udpTroubleMemory outlasts the pause between two reports of ICMP, and a burst protocol's silence.
	udpTroubleMemory = 5 * time.Second
	// udpRefusalsApart is more than hosts leave between two refusals, so later datagrams were taken.
	udpRefusalsApart = 1500 * time.Millisecond
	// safePayloadBytes fits every IPv6 path. It serves while there is no route to ask.
	safePayloadBytes = 1280 - 40 - 8
	maxKnownSources  = 64
)

// udpKnowledge is what a modem has learnt of its path since it was opened.
type udpKnowledge struct {
	peer mmsg.Address
	// route is the latest that there was.
	route udpRoute
	// isOwn says of the sources lately seen whether they are this host's.
	isOwn map[netip.Addr]bool

	stranger   netip.Addr
	strangerAt time.Time
	sendFault  string // a drop reason
	faultAt    time.Time
	sentAt     time.Time
	// longestBytes is the longest datagram that was sent.
	longestBytes int
}

// checkPath returns an error when the socket no longer fits the host or the far end's name.
func (m *udpModem) checkPath(ctx context.Context) error {
	before, route := m.refreshRoute()
	p := m.path
	switch {
	case p.device != nil && !m.probe.stillHas(p.device):
		return endOfStream(p.device.Name + " is gone, or was made anew")
	case route.broadcast && !p.shared:
		return endOfStream("the remote address has become a broadcast address")
	case p.group().IsValid() && !errors.Is(p.joinGroup(m.conn), unix.EADDRINUSE),
		p.group().Is6() && before.source.IsValid() && route.source.IsValid() && before.source != route.source:
		return endOfStream("the multicast group's interface has changed")
	}
	if m.heard.Swap(false) {
		m.lookedUpAt = time.Now()
	}
	if !p.remote.IsValid() || time.Since(m.lookedUpAt) < udpLookUpEvery {
		return nil
	}
	// A name that cannot be looked up keeps its address.
	addresses, err := lookUpUDP(ctx, m.spec.Remote)
	if m.lookedUpAt = time.Now(); err == nil && !slices.Contains(addresses, p.remote) {
		return endOfStream(fmt.Sprintf("the name has moved from %v to %v", p.remote.Addr(), addresses[0].Addr()))
	}
	return nil
}

// refreshRoute returns the last route that there was, and the present one.
func (m *udpModem) refreshRoute() (before, route udpRoute) {
	m.mu.Lock()
	peer := m.known.peer
	m.mu.Unlock()
	if !peer.IsZero() {
		route = m.probe.routeTo(peer)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	clear(m.known.isOwn)
	if before = m.known.route; route.payloadBytes > 0 {
		m.known.route = route
	}
	return before, route
}

// isEcho reports whether from is this very socket, which hears its own multicasts and broadcasts.
func (m *udpModem) isEcho(from *mmsg.Address) bool {
	source := from.IP()
	if !m.path.shared || source.Port() != m.path.local.Port() {
		return false
	}
	m.mu.Lock()
	own, known := m.known.isOwn[source.Addr()]
	m.mu.Unlock()
	if known {
		return own
	}
	// The way to an address of this host starts from that address.
	own = m.probe.routeTo(*from).source == source.Addr() || slices.Contains(m.path.own, source.Addr())
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.known.isOwn) < maxKnownSources {
		m.known.isOwn[source.Addr()] = own
	}
	return own
}

func (m *udpModem) countStranger(message *mmsg.Message) {
	m.Receiving("wrong_source", message.Datagrams())
	m.mu.Lock()
	defer m.mu.Unlock()
	m.known.stranger, m.known.strangerAt = message.From.IP().Addr(), time.Now()
}

func (m *udpModem) countUnsent(reason string, datagrams int) {
	m.Sending(reason, datagrams)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.known.sendFault, m.known.faultAt = reason, time.Now()
}

// Inspect implements Inspector.
func (m *udpModem) Inspect() (c Condition) {
	m.mu.Lock()
	k := m.known
	m.mu.Unlock()
	local := m.bound
	if !isSpecific(local.Addr()) && k.route.source.IsValid() {
		local = netip.AddrPortFrom(k.route.source, local.Port())
	}
	if c.Local = local.String(); !k.peer.IsZero() {
		c.Peer = k.peer.IP().String()
	}
	if most := k.route.payloadBytes; !m.spec.FitMTU && most > 0 && k.longestBytes > most {
		c.Warning = fmt.Sprintf("IP cuts datagrams of %d bytes into fragments, since the path takes %d: that is slow, and many firewalls drop them; "+
			"set `max_datagram: auto` (line layer), or raise the MTU", k.longestBytes, most)
	}
	switch {
	case time.Since(k.strangerAt) < udpTroubleMemory:
		c.Obstacle = fmt.Sprintf("datagrams arrive from %v, and `remote` is %v; correct it, or give the far end that address in `local`",
			k.stranger, m.path.remote.Addr())
	case time.Since(k.faultAt) > udpTroubleMemory:
	case k.sendFault == "refused" && k.sentAt.Sub(k.faultAt) > udpRefusalsApart:
	case k.sendFault == "refused":
		c.Obstacle = "nothing listens on " + c.Peer + "; start the far end, or correct the port in `remote`"
	case k.sendFault == "unreachable":
		c.Obstacle = c.Peer + " cannot be reached; check `remote`, the routes, and that its host is on"
	case k.sendFault == "prohibited":
		c.Obstacle = "a firewall or a route forbids sending to " + c.Peer
	}
	return c
}
