package session

import "time"

// Cargo is the kind of data that a channel carries.
type Cargo string

// The kinds of cargo. The first two belong to the link's interface, and all but the last
// of the others to its ports.
const (
	Ethernet Cargo = "ethernet" // frames without their FCS
	IP       Cargo = "ip"       // IPv4 and IPv6 datagrams
	Packets  Cargo = "packets"  // CCSDS space packets
	Messages Cargo = "messages" // datagrams of any content, such as LTP segments or bundles
	Octets   Cargo = "octets"   // a byte stream, in pieces whose ends mean nothing
	Frames   Cargo = "frames"   // ready-made transfer frames
	Insert   Cargo = "insert"   // short messages for a frame's insert zone
	// Relay is frames on their way between two links. A session delivers them with the
	// spacecraft ID as the Channel, and finds those to send on Route{Cargo: Relay}.
	Relay Cargo = "relay"
)

// Route names one stream between a session and its host.
type Route struct {
	Cargo      Cargo
	Channel    int // the virtual channel; 0 in a protocol without any
	Subchannel int
}

// OnInterface reports whether the route's cargo belongs to a TAP or TUN interface.
func (r Route) OnInterface() bool { return r.Cargo == Ethernet || r.Cargo == IP }

// Host is a session's own side of the link: an interface and ports, or files.
type Host interface {
	// Source returns the data waiting to be sent on a route of the plan's Shape.
	Source(route Route) Source
	// Deliver hands over a packet, which the host does not keep. The route need not
	// be in the Shape: the host counts what has nowhere to go.
	Deliver(route Route, packet []byte)
}

// Backpressure is a Host whose consumers can fall behind.
type Backpressure interface {
	// Congested reports whether the far end's sender should be held back. While it is
	// false, the route has room for the packets that one more frame completes.
	Congested(route Route) bool
}

// Archive is a Host that keeps every space packet, even one whose content is delivered.
type Archive interface {
	// Keep is given such a packet, which is not counted as delivered.
	Keep(spacePacket []byte)
}

// Source is a queue of packets to send. It never blocks.
type Source interface {
	// Next removes a packet, or returns nil. The packet is not empty, is at most
	// Shape.MaxPacketBytes long, and is valid until the next Next of this Source.
	Next(now time.Time) []byte
	// Pending reports whether something is queued. Next may still return nil,
	// since a queue drops what has waited too long.
	Pending() bool
}

// NoSource is the Source of a route that nothing feeds.
type NoSource struct{}

// Next returns nil.
func (NoSource) Next(time.Time) []byte { return nil }

// Pending returns false.
func (NoSource) Pending() bool { return false }
