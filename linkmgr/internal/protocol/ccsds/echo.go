package ccsds

import (
	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
)

// A data frame is an echo if this end has sent one with its count and its data. But both ends
// may send the same, so two spacegws keep their counts apart: each derives them from its nonce.
// With another far end, a frame is dropped only while this end's tags come back too.

// sentLog remembers the latest data frames of a channel.
type sentLog [1024]sentMark

type sentMark struct{ count, fingerprint uint32 }

func markOf(h *header, field []byte) sentMark {
	const sampleBytes = 64
	count := uint32(h.count & (1<<h.countBits - 1))
	return sentMark{count, framecount.Fingerprint(field[:min(len(field), sampleBytes)]) + uint32(len(field))}
}

func (l *sentLog) add(m sentMark) { l[int(m.count)%len(l)] = m }

func (l *sentLog) has(h *header, field []byte) bool {
	return l != nil && l[h.count%uint64(len(l))].count == uint32(h.count) && l[h.count%uint64(len(l))] == markOf(h, field)
}

// firstCount is where a channel's count starts. It leaves the upper half of the range, so that no wrap comes early.
func (p *peer) firstCount(bits int) uint64 {
	if p.farTag == 0 || bits < tagBits {
		return 0
	}
	return p.countSeed << (min(bits, 32) - nonceBits - 1)
}

// extendedCountBits is the length of a count that holds a whole COP-1 number, under the low bits of the nonce.
const extendedCountBits = 32

func (p *peer) extendedCount(number cop1.Number) uint64 {
	return p.countSeed<<cop1.NumberBits | uint64(number)
}

// isEcho judges a frame that is not idle, and has no tag of this end's.
func (r *receiver) isEcho(h *header, field []byte) bool {
	const highCount = 1 << 16
	p := &r.peer
	if h.kind == command { // this end's have a tag once the far end has shown one
		return p.farTag == 0 && p.echoes(r.now)
	}
	if h.countBits == 0 || !p.sentOn[h.vcid].has(h, field) {
		p.farCountsHigh = p.farCountsHigh || h.count >= 2*highCount
		return false
	}
	extended := h.kind == sequenced && h.countBits == extendedCountBits && r.control.fopOf[h.vcid] != nil
	if h.countBits >= tagBits && (p.farTag != 0 || extended || p.farCountsHigh && h.count < highCount) {
		p.noteEcho(r.now)
	}
	p.probe(r.now)
	return p.echoes(r.now)
}
