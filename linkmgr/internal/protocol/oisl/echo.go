package oisl

import (
	"time"

	"spacegw/encap/oisl"
)

// echoFilter knows this end's own frames when the line brings them back.
type echoFilter struct {
	marks *[tableSize]uint32 // of the frames sent, by number; nil on a one-way link
	// A full window repeats the number of an IDLE frame, each time with another header.
	repeated    oisl.FrameNumber
	repeatUntil instant
	heardUntil  instant // so long the latest echo counts as recent
}

// fingerprintOf is the same for every copy of a frame. An IDLE frame's payload follows from its
// number, so only its time tells it from the far end's.
func fingerprintOf(h *oisl.Header, frame []byte) uint32 {
	if h.Type == oisl.Idle {
		return (uint32(h.Sent.Picoseconds)^uint32(h.TXFN)<<16)*2654435761 | 1
	}
	return (checksumOf(frame) ^ uint32(h.TXFN)<<16) | 1
}

func (e *echoFilter) sent(h *oisl.Header, frame []byte) {
	if e.marks != nil {
		e.marks[h.TXFN%tableSize] = fingerprintOf(h, frame)
	}
}

func (e *echoFilter) repeats(now instant, n oisl.FrameNumber) {
	e.repeated, e.repeatUntil = n, now+time.Second
}

func (e *echoFilter) isEcho(now instant, h *oisl.Header, frame []byte) bool {
	return e.marks != nil &&
		(e.marks[h.TXFN%tableSize] == fingerprintOf(h, frame) || now < e.repeatUntil && h.TXFN == e.repeated && h.Type == oisl.Idle)
}
