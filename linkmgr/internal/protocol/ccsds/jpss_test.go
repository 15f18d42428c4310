package ccsds_test

import (
	"testing"

	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// The register of h(x) = x^32 + x^7 + x^6 + x^2 + 1 is stepped here bit by bit.
func TestFillFrameHasTheICDsSequence(t *testing.T) {
	frame := newLone(t, "jpss2", "fill: pn32").session.Transmit(sim.Start, nil, true)
	register := uint32(1<<32 - 1)
	for bit := range 8 * 1109 {
		if uint32(frame[6+bit/8]>>(7-bit%8)&1) != register&1 {
			t.Fatalf("bit %d of %x", bit, frame[:32])
		}
		register = register>>1 | (register^register>>2^register>>6^register>>7)<<31
	}
}

// T12: silence is a message on an isochronous link, and is otherwise counted at both ends.
func TestInsertOfZerosIsDeliveredOrCounted(t *testing.T) {
	route := on(session.Insert, 63, 0)
	for keys, delivered := range map[string]int{"": 1, ", insert_isochronous: true": 2} {
		settings := "insert_zone: 4, insert_service: true" + keys
		a, b := newLone(t, "aos", settings, encoding), newLone(t, "aos", settings, decoding)
		a.offer(route, make([]byte, 4), []byte{1, 2, 3, 4})
		b.receive(a.drain()...)
		blank := uint64(2 - delivered)
		if len(b.delivered[route]) != delivered || a.counters.TX.Dropped["blank_insert"] != blank || b.status().DataLink.BlankInserts != blank {
			t.Errorf("{%s}: %x; %v and %+v", settings, b.delivered[route], a.counters.TX.Dropped, b.status().DataLink)
		}
	}
}
