package packet

// NoStart is the first header pointer of a zone in which no packet begins. Each
// frame format has its own value for it on the wire.
const NoStart = -1

// Packer lays packets end to end in the data zones of frames. It copies each
// byte once, from where Next found it into the zone. Set Next before use.
type Packer struct {
	// Next returns the next packet in two parts, either of which may be empty, or
	// nothing if none waits. It may append a header of up to 16 bytes to scratch
	// and return that. Both parts must stay valid until it is called again.
	Next func(scratch []byte) (header, body []byte)
	// SpaceIdle makes Pad use idle Space Packets, for receivers that know no
	// Encapsulation Packets.
	SpaceIdle bool

	header, body []byte // what is left of the packet in hand
	midway       bool
	idle         []byte // what is left of an idle packet that overran its zone
	scratch      [16]byte
}

// shortestSpaceIdle is an unsegmented packet on IdleAPID with one byte of data.
var shortestSpaceIdle = [MinSpaceBytes]byte{0x07, 0xFF, 0xC0}

// Pending reports whether a packet, or the end of one, is in hand.
func (p *Packer) Pending() bool { return len(p.header)+len(p.body) > 0 }

// Midway reports whether the last zone ended inside the packet in hand.
func (p *Packer) Midway() bool { return p.midway }

// Reset forgets the packet in hand, and reports whether there was one.
func (p *Packer) Reset() (dropped bool) {
	dropped = p.Pending()
	p.header, p.body, p.idle, p.midway = nil, nil, nil, false
	return dropped
}

// Load takes the next packet in hand unless there is one, and returns how many
// of its bytes are still to be sent. Zero means that there is nothing to send.
func (p *Packer) Load() int {
	if !p.Pending() {
		p.header, p.body = p.Next(p.scratch[:0])
	}
	return len(p.header) + len(p.body)
}

// Take moves as much of the packet in hand as fits into zone, and no other packet.
func (p *Packer) Take(zone []byte) (used int) {
	ofHeader := copy(zone, p.header)
	ofBody := copy(zone[ofHeader:], p.body)
	p.header, p.body = p.header[ofHeader:], p.body[ofBody:]
	used = ofHeader + ofBody
	p.midway = p.Pending() && (p.midway || used > 0)
	return used
}

// Fill writes packets into zone until it is full or none waits. The last may run
// on into the next zone. It returns the bytes used, 0 if there was nothing to
// send, and the offset of the first packet that begins here, or NoStart.
func (p *Packer) Fill(zone []byte) (used, first int) {
	first = NoStart
	if p.Load() == 0 {
		return 0, first
	}
	used = copy(zone, p.idle)
	p.idle = p.idle[used:]
	for used < len(zone) && p.Load() > 0 {
		if first == NoStart && !p.midway {
			first = used
		}
		used += p.Take(zone[used:])
	}
	return used, first
}

// FillWhole writes into zone the packets that fit whole, and returns the bytes
// used. The first one that does not fit stays in hand.
func (p *Packer) FillWhole(zone []byte) (used int) {
	for used < len(zone) {
		if length := p.Load(); length == 0 || length > len(zone)-used {
			break
		}
		used += p.Take(zone[used:])
	}
	return used
}

// Pad completes a zone of fixed length with an idle packet, given what Fill
// returned for it, and returns the zone's first header pointer. Where fewer bytes
// are left than an idle Space Packet needs, that runs on into the next zone.
func (p *Packer) Pad(zone []byte, used, first int) int {
	carried := copy(zone[used:], p.idle)
	p.idle, used = p.idle[carried:], used+carried
	gap := zone[used:]
	switch {
	case len(gap) == 0:
		return first
	case !p.SpaceIdle:
		FillIdle(gap)
	case len(gap) < MinSpaceBytes:
		p.idle = shortestSpaceIdle[copy(gap, shortestSpaceIdle[:]):]
	default:
		SpaceHeader{APID: IdleAPID, Segment: Unsegmented, DataBytes: len(gap) - SpaceHeaderBytes}.Append(gap[:0])
		clear(gap[SpaceHeaderBytes:])
	}
	if first == NoStart {
		return used
	}
	return first
}
