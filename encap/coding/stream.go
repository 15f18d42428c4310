package coding

import (
	"math"

	"spacegw/encap"
	"spacegw/encap/internal/framesync"
)

// hintAfterBlocks is how many blocks may decode without a frame before that is odd.
const hintAfterBlocks = 4

const noFramesHint = "code blocks decode but hold no good frame: the peer sends only fill, " +
	"or differs in protocol, fecf, coding.blocks, coding.randomize or coding.marker"

// stream finds the frames in the data of independent blocks.
type stream struct {
	*decoder
	frames     *framesync.Sync
	judgeFrame framesync.Judge

	// Places in the blocks' data, in bits.
	fed        int64
	repairedTo int64 // the end of the last block that needed repair
	// A run is blocks that followed one another on the line.
	runStart int64
	// Places among the markers and blocks, in bits.
	runUnit, nextUnit int64

	everFramed bool
}

func newStream(d *decoder) *stream {
	s := &stream{decoder: d, nextUnit: nowhere, frames: framesync.New(framesync.Config{
		Marker:     d.config.Marker,
		FrameBytes: d.config.FrameBytes,
		Length:     d.config.Length,
		HeadBytes:  d.config.HeadBytes,
		GapBytes:   math.MaxInt32,
	})}
	s.judgeFrame = s.takeFrame
	return s
}

func (s *stream) unitBits() int64 { return 8 * int64(s.maxUnitBytes()) }

func (s *stream) takeBlock(data []byte, unitStart int64, verdict framesync.Verdict) {
	if unitStart != s.nextUnit {
		s.interrupt()
		s.runStart, s.runUnit = s.fed, unitStart
	}
	s.nextUnit = unitStart + s.unitBits()
	s.fed += 8 * int64(len(data))
	if verdict == framesync.Corrected {
		s.repairedTo = s.fed
	}
	s.frames.Feed(data, s.judgeFrame)
}

// interrupt drops the frame that a missing block has cut.
func (s *stream) interrupt() {
	s.frames.Flush(s.judgeFrame)
	s.nextUnit = nowhere
}

func (s *stream) takeFrame(c framesync.Candidate) framesync.Verdict {
	if s.config.Check != nil && !s.config.Check(c.Data) {
		return framesync.Bad
	}
	s.everFramed = true
	offset, blockBits := c.StartBit-s.runStart, 8*int64(s.blockDataBytes)
	block, perUnit := offset/blockBits, int64(s.config.BlocksPerMarker)
	start := s.runUnit + block/perUnit*s.unitBits() + 8*int64(len(s.unitMarker)) + block%perUnit*8*int64(s.blockLineBytes) + offset%blockBits
	corrected := c.StartBit < s.repairedTo
	s.emit(encap.Frame{Data: c.Data, StartBit: s.bits.placeOf(start), Corrected: corrected})
	if corrected {
		return framesync.Corrected
	}
	return framesync.Good
}

// amend turns the counts of blocks into counts of frames. A block beyond repair
// counts as one frame, since nothing says how many it held.
func (s *stream) amend(stats *encap.LineStats) {
	frames := s.frames.Stats()
	stats.Markers = frames.Markers + stats.Uncorrectable + stats.Cut
	stats.Corrected = frames.Corrected
	stats.Uncorrectable += frames.Uncorrectable
	stats.Cut += frames.Cut
	_, unfinished := s.frames.Unfinished()
	if stats.Hint == "" && !s.everFramed && !unfinished && s.fed >= hintAfterBlocks*8*int64(s.maxUnitDataBytes()) {
		stats.Hint = noFramesHint
	}
}
