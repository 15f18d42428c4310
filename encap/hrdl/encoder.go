package hrdl

import (
	"encoding/binary"
	"slices"

	"spacegw/encap/internal/nrzm"
)

// Encoder writes the line byte time by byte time, so that a caller can cut even a
// slow frame into pieces that suit its modem. The zero value sends SYNCs.
type Encoder struct {
	frame     []byte
	sentBytes int
	layout    Layout
	runLeft   int // data bytes until the next pause
	pauseLeft int
	startDue  bool
	endDue    bool
	out       pairWriter
	levels    nrzm.Coder
}

// Begin makes a copy of frame the next to be sent, between delimiters or without.
// The frame before it must have had its ByteTimes.
func (e *Encoder) Begin(frame []byte, layout Layout, delimited bool) {
	e.frame, e.sentBytes, e.layout = append(e.frame[:0], frame...), 0, layout
	e.runLeft, e.pauseLeft, e.startDue, e.endDue = layout.RunBytes, 0, delimited, delimited
}

// Append appends the next byte times to line: the rest of the frame, and then SYNCs.
// It holds back the bits that do not fill a byte.
func (e *Encoder) Append(line []byte, byteTimes int) []byte {
	start := len(line)
	w := e.out.open(line, byteTimes)
	if e.startDue && byteTimes > 0 {
		w.put(startPair)
		e.startDue, byteTimes = false, byteTimes-1
	}
	for byteTimes > 0 && e.sentBytes < len(e.frame) {
		pause := min(e.pauseLeft, byteTimes)
		run := min(e.runLeft, len(e.frame)-e.sentBytes, byteTimes-pause)
		for range pause {
			w.put(syncPair)
		}
		for _, b := range e.frame[e.sentBytes:][:run] {
			w.put(dataPairs[b])
		}
		e.sentBytes, byteTimes = e.sentBytes+run, byteTimes-pause-run
		if e.pauseLeft, e.runLeft = e.pauseLeft-pause, e.runLeft-run; e.runLeft == 0 {
			e.pauseLeft, e.runLeft = e.layout.RunSyncs, e.layout.RunBytes
		}
	}
	if e.endDue && byteTimes > 0 {
		w.put(endPair)
		e.endDue, byteTimes = false, byteTimes-1
	}
	for range byteTimes {
		w.put(syncPair)
	}
	line, e.out = w.close()
	e.levels.Encode(line[start:])
	return line
}

// Flush appends the few byte times after which nothing is held back.
func (e *Encoder) Flush(line []byte) []byte {
	return e.Append(line, int(8-e.out.heldBits)%8/2)
}

// pairWriter packs byte times into bytes.
type pairWriter struct {
	line     []byte
	bits     uint64 // the lowest heldBits are not yet in line
	heldBits uint
}

func (w pairWriter) open(line []byte, byteTimes int) pairWriter {
	w.line = slices.Grow(line, byteTimes*ByteTimeBits/8+8)
	return w
}

func (w *pairWriter) put(p pair) {
	w.bits = w.bits<<ByteTimeBits | uint64(p)
	if w.heldBits += ByteTimeBits; w.heldBits >= 32 {
		w.heldBits -= 32
		w.line = binary.BigEndian.AppendUint32(w.line, uint32(w.bits>>(w.heldBits&63)))
	}
}

func (w pairWriter) close() (line []byte, rest pairWriter) {
	for ; w.heldBits >= 8; w.heldBits -= 8 {
		w.line = append(w.line, byte(w.bits>>(w.heldBits-8)))
	}
	return w.line, pairWriter{bits: w.bits, heldBits: w.heldBits}
}
