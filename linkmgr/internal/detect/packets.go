package detect

import "spacegw/encap/packet"

// PacketEvidence weighs the packets that a reading gives. Their number alone proves nothing:
// telemetry is full of zeros, which a wrong reading cuts into many more packets than the right
// one finds.
type PacketEvidence struct {
	// RecordBytes is a frame with what lies around it, or 0 if that varies.
	RecordBytes int
	Points      int
	// expected has each APID's next count, with the top bit set once there is one.
	expected [packet.IdleAPID + 1]uint16
}

// Add gives a packet two points if its count goes on from the last, and otherwise one. A header
// that small numbers among zeros would make gets none, or loses one. A packet that is longer than
// a frame gets more, since the pointers of the frames that it covers have borne it out.
func (e *PacketEvidence) Add(whole []byte) {
	const seen, tinyBytes = 1 << 15, 2
	if e.RecordBytes > 0 {
		e.Points += 2 * (len(whole) / e.RecordBytes)
	}
	h, err := packet.ParseSpaceHeader(whole)
	if err != nil {
		e.Points++
		return
	}
	switch {
	case h.Segment != packet.Unsegmented && (h.APID == 0 || h.DataBytes <= tinyBytes):
		e.Points--
	case e.expected[h.APID] == h.Count|seen:
		e.Points += 2
	case h.DataBytes > 1:
		e.Points++
	}
	e.expected[h.APID] = (h.Count+1)%packet.CountModulus | seen
}

// PacketLength is framing.Stream's Length for space packets.
func PacketLength(prefix []byte) int {
	length, err := packet.Length(prefix)
	switch {
	case len(prefix) > 0 && !packet.IsSpace(prefix):
		return -1
	case len(prefix) < packet.SpaceHeaderBytes:
		return 0
	case err != nil:
		return -1
	}
	return length
}

// isPackets reports whether data is space packets back to back, whose counts advance.
func isPackets(data []byte) bool {
	var evidence PacketEvidence
	counts, packets, repeats, advances := map[packet.APID]uint16{}, 0, 0, 0
	for ; len(data) >= packet.SpaceHeaderBytes && packets < maxFrames; packets++ {
		length := PacketLength(data)
		if length < 0 {
			return false
		}
		h, _ := packet.ParseSpaceHeader(data)
		if last, ok := counts[h.APID]; ok && h.APID != packet.IdleAPID {
			if repeats++; (h.Count-last)&0x3FFF == 1 {
				advances++
			}
		}
		evidence.Add(data[:packet.SpaceHeaderBytes])
		counts[h.APID], data = h.Count, data[min(length, len(data)):]
	}
	return 2*evidence.Points > packets && (advances >= 2 && 2*advances > repeats || packets >= 16 && repeats > 0 && advances > 0)
}
