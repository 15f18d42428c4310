package oisl

import (
	"bytes"
	"fmt"

	"spacegw/encap"
	"spacegw/encap/internal/crc"
	"spacegw/encap/internal/framesync"
	"spacegw/encap/internal/lpc"
)

// lineFraming lets noise pass for a preamble once in 10^13 bits while searching,
// and once in 10^6 frames where one is due.
var lineFraming = framesync.Config{
	Marker:       []byte(preamble),
	FrameBytes:   LineBytes - len(preamble),
	SearchErrors: 6,
	LockErrors:   16,
	Flywheel:     3,
	// The payload's code repairs half as many bytes as it has parity. A quarter
	// more allows for wrong bytes that happen to be right.
	SlackBytes: payloadInterleave * wordParityBytes / 2 * lpc.CodedBytes / lpc.PlainBytes * 5 / 4,
}

// hintAfterFailures is how many headers in a row must fail before the decoder
// blames the link for it without knowing a better scrambler tap.
const hintAfterFailures = 16

const unreadableHint = "preambles arrive but their headers do not decode: " +
	"the signal is too weak, or the peer scrambles or codes differently"

// A rivalTap is a scrambler that the peer might be using instead of ours.
type rivalTap struct {
	mask [headerBlockBytes]byte
	hint string
}

type lineDecoder struct {
	lineCodes
	sync      *framesync.Sync
	predicted []byte // the payload block of an IDLE frame
	rivals    []rivalTap
	failures  int // headers in a row that did not decode
	hint      string
}

// NewDecoder returns the line decoder for a scrambler tap from 1 to 24. It emits
// FrameBytes bytes for each frame whose header decodes and passes its CRC-16, as
// soon as the frame's last bit is in. The frame is Damaged if its payload is beyond
// repair. The payload's CRC-32 is left for the caller to check.
func NewDecoder(scramblerTap int) (encap.Decoder, error) {
	d := &lineDecoder{sync: framesync.New(lineFraming), predicted: make([]byte, payloadBlockBytes)}
	if err := d.init(scramblerTap); err != nil {
		return nil, err
	}
	for _, tap := range primitiveTaps {
		if tap == scramblerTap {
			continue
		}
		rival := rivalTap{hint: fmt.Sprintf(
			"the peer scrambles with tap %d, not %d: set oisl.scrambler_tap to %[1]d", tap, scramblerTap)}
		fillScramblerMask(rival.mask[:], tap)
		d.rivals = append(d.rivals, rival)
	}
	return d, nil
}

func (d *lineDecoder) Decode(line []byte, emit func(encap.Frame)) {
	d.sync.Feed(line, func(c framesync.Candidate) framesync.Verdict { return d.judge(c, emit) })
}

func (d *lineDecoder) Flush(emit func(encap.Frame)) {
	d.sync.Flush(func(c framesync.Candidate) framesync.Verdict { return d.judge(c, emit) })
}

func (d *lineDecoder) Stats() encap.LineStats {
	stats := d.sync.Stats()
	stats.Hint = d.hint
	return stats
}

func (d *lineDecoder) judge(c framesync.Candidate, emit func(encap.Frame)) framesync.Verdict {
	header, payload := d.block[:headerBlockBytes], d.block[headerBlockBytes:]
	faulty := lpc.Decode(d.block, c.Data, d.mask)
	headerRepairs, ok := d.repairHeader(header)
	if !ok {
		d.diagnose(c.Data)
		return framesync.Bad
	}
	d.failures, d.hint = 0, ""
	payloadRepairs, whole := 0, true
	if !d.idle.predict(d.predicted, header) || !bytes.Equal(payload, d.predicted) {
		payloadRepairs, whole = d.payloadCode.Decode(payload)
	}

	// Moving the header over its parity joins it to the payload.
	frame := d.block[wordParityBytes:][:FrameBytes:FrameBytes]
	copy(frame, header[:HeaderBytes])
	corrected := faulty || headerRepairs+payloadRepairs > 0
	emit(encap.Frame{Data: frame, StartBit: c.StartBit, Corrected: corrected, Damaged: !whole})
	switch {
	case !whole:
		return framesync.Damaged
	case corrected:
		return framesync.Corrected
	}
	return framesync.Good
}

// repairHeader corrects a header block. The CRC of a header that ends in its own
// CRC is zero.
func (d *lineDecoder) repairHeader(block []byte) (repairs int, ok bool) {
	repairs, ok = d.headerCode.Decode(block)
	return repairs, ok && crc.OISL16.Sum(block[:HeaderBytes]) == 0
}

// diagnose looks for the reason why a header did not decode.
func (d *lineDecoder) diagnose(coded []byte) {
	header := d.block[:headerBlockBytes]
	for i := range d.rivals {
		lpc.Decode(header, coded, d.rivals[i].mask[:])
		if _, ok := d.repairHeader(header); ok {
			d.hint = d.rivals[i].hint
			return
		}
	}
	d.failures = min(d.failures+1, hintAfterFailures)
	if d.failures == hintAfterFailures && d.hint == "" {
		d.hint = unreadableHint
	}
}
