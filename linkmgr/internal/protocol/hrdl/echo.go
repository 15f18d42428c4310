package hrdl

import (
	"encoding/binary"
	"time"

	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/session"
)

// echoFilter knows the interface's own packets when the line brings them back. A port's are
// not known so, since a far end may return them on purpose.
type echoFilter struct {
	sent [framecount.Depth]uint32 // fingerprints, by count
	// timeout is how long an echo counts as recent, and until when the latest does.
	timeout time.Duration
	until   time.Time
	// hasPeer says that a packet of another end has come since the modem was opened.
	hasPeer bool

	probeAt time.Time
	seed    uint64 // makes this end's probes unlike the far end's
}

func (e *echoFilter) note(count uint16, whole []byte) {
	e.sent[count%framecount.Depth] = framecount.Fingerprint(whole) | 1
}

func (e *echoFilter) isEcho(now time.Time, h hrdl.Header, fingerprint uint32) bool {
	if e.sent[h.Count%framecount.Depth] != fingerprint|1 {
		return false
	}
	e.until = now.Add(e.timeout)
	return true
}

// alone reports whether this end hears itself, and nobody else.
func (e *echoFilter) alone(now time.Time) bool { return e != nil && !e.hasPeer && now.Before(e.until) }

// probe returns an idle Encapsulation Packet when one is due. No traffic is sent while the
// link is down, so these show whether the echo lasts.
func (e *echoFilter) probe(now time.Time) []byte {
	if !e.alone(now) || now.Before(e.probeAt) {
		return nil
	}
	e.probeAt = now.Add(session.KeepAlive)
	idle := make([]byte, 16)
	packet.FillIdle(idle)
	binary.BigEndian.PutUint64(idle[8:], e.seed)
	return idle
}
