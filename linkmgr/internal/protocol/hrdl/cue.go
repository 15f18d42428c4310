package hrdl

import (
	"encoding/binary"

	"spacegw/encap/hrdl"
)

// A cue tells the encoder how many byte times to send next. If a frame follows the
// cue, they begin with it, and the cue also has its parsing.
const cueBytes = 8

func appendCue(dst []byte, cue hrdl.Layout) []byte {
	return binary.LittleEndian.AppendUint64(dst, uint64(cue.ByteTimes)|uint64(cue.RunBytes)<<16|uint64(cue.RunSyncs)<<32)
}

func readCue(b []byte) hrdl.Layout {
	word := binary.LittleEndian.Uint64(b)
	return hrdl.Layout{ByteTimes: int64(uint16(word)), RunBytes: int(uint16(word >> 16)), RunSyncs: int(word >> 32)}
}

type cuedEncoder struct {
	hrdl.Encoder
	delimited bool
}

func (e *cuedEncoder) AppendLine(line, cued []byte) []byte {
	cue := readCue(cued)
	if frame := cued[cueBytes:]; len(frame) > 0 {
		e.Begin(frame, cue, e.delimited)
	}
	return e.Append(line, int(cue.ByteTimes))
}
