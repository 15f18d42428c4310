package coding

import (
	"bytes"

	"spacegw/encap"
	"spacegw/encap/internal/framesync"
)

// A synchroniser finds the units in a stream of bits.
type synchroniser interface {
	Feed(bits []byte, judge framesync.Judge)
	Flush(judge framesync.Judge)
	Stats() encap.LineStats
}

// A reading is one way to take what follows a marker.
type reading struct {
	code blockCode // or nil
	mask []byte    // or nil
}

// decoder runs these stages:
//
//	bitRecovery → synchroniser → reading → frames, or a stream that holds them
type decoder struct {
	*Chain
	bits    *bitRecovery
	sync    synchroniser
	reading reading
	stream  *stream      // only with independent blocks
	guard   *lengthGuard // only with uncoded frames of variable length
	advisor advisor
	// datagrams is sync, on a line whose frames have no marker.
	datagrams *datagramSync
	// The first bits of the last good unit, and how many in a row have had them.
	lastHead    uint16
	steadyHeads int
	checked     int // uncoded frames in a row that have ended in a correct FECF

	judge framesync.Judge   // judgeUnit, bound once
	emit  func(encap.Frame) // of the call in progress
	data  []byte            // the unit in hand
	// data starts with the head of the unit at headAt, which need not be decoded again.
	headAt      int64
	headVerdict framesync.Verdict
}

const nowhere = -1

func newDecoder(c *Chain, soft bool) *decoder {
	d := &decoder{Chain: c, headAt: nowhere, data: make([]byte, c.maxUnitDataBytes()+c.blockLineBytes)}
	d.judge = d.judgeUnit
	d.bits = newBitRecovery(c.config.lineForm(soft), d.takeBits)
	if c.newCode != nil {
		d.reading.code = c.newCode()
	}
	if c.config.Randomize {
		d.reading.mask = c.mask
	}
	if c.config.independent() {
		d.stream = newStream(d)
	}
	if soft && c.config.hasLDPC() {
		d.bits.keepSymbols = 8 * 2 * (c.maxUnitBytes() + len(c.unitMarker))
	}
	switch {
	case c.config.NoMarker && c.config.PN23:
		d.sync = newPatternSync(c)
	case c.config.NoMarker:
		d.datagrams = &datagramSync{decoder: d}
		d.sync = d.datagrams
	default:
		d.sync = d.newMarkerSync()
	}
	return d
}

func (d *decoder) newMarkerSync() *framesync.Sync {
	framing := d.framing()
	if d.bits.keepSymbols > 0 && len(framing.Marker) == MaxMarkerBytes {
		framing.SearchErrors, framing.Confirm = softMarkerErrors, d.confirmMarker
	}
	if d.unitsVary() {
		framing.HeadBytes, framing.LengthAt = d.codedBytes(d.config.HeadBytes), d.measureUnit
	}
	sync := framesync.New(framing)
	if d.unitsVary() && !d.config.Coded() && d.config.Check != nil {
		d.guard = newLengthGuard(d, sync, framing)
	}
	return sync
}

func (d *decoder) Decode(line []byte, emit func(encap.Frame)) {
	d.emit = emit
	d.advisor.heard = false
	if d.datagrams != nil {
		d.datagrams.take(line)
	} else {
		d.bits.feed(line)
	}
	if !d.advisor.heard {
		d.sample(line)
	}
}

func (d *decoder) takeBits(bits []byte) {
	d.sync.Feed(bits, d.judge)
	if d.guard != nil {
		d.guard.watch(bits)
	}
}

func (d *decoder) Flush(emit func(encap.Frame)) {
	d.emit = emit
	d.bits.flush()
	d.sync.Flush(d.judge)
	if d.stream != nil {
		d.stream.interrupt()
	}
	d.conclude()
}

func (d *decoder) Stats() encap.LineStats {
	stats := d.sync.Stats()
	stats.Hint, stats.Warning = d.hint(), d.warning()
	if d.stream != nil {
		d.stream.amend(&stats)
	}
	return stats
}

func (d *decoder) receive(c framesync.Candidate, as reading) received {
	return received{
		bits:     c.Data,
		symbols:  d.bits.symbolsAt(c.StartBit+8*int64(len(d.unitMarker)), 8*len(c.Data)),
		inverted: c.Inverted,
		mask:     as.mask,
	}
}

// read returns the data of a candidate's blocks, and the worst verdict on them.
// After a Bad block the rest is not valid.
func (d *decoder) read(c framesync.Candidate, as reading) ([]byte, framesync.Verdict) {
	if as.code == nil {
		if as.mask == nil {
			return c.Data, framesync.Good
		}
		return received{bits: c.Data, mask: as.mask}.copyTo(d.data), framesync.Good
	}
	unit, blocks := d.receive(c, as), len(c.Data)/d.blockLineBytes
	block, verdict := 0, framesync.Good
	if d.headAt == c.StartBit {
		block, verdict = divideUp(d.config.HeadBytes, d.blockDataBytes), d.headVerdict
	}
	d.headAt = nowhere
	for ; block < blocks && (verdict != framesync.Bad || d.config.PN23); block++ {
		part := unit.part(block*d.blockLineBytes, d.blockLineBytes)
		verdict = min(verdict, as.code.decode(d.data[block*d.blockDataBytes:], part))
	}
	return d.data[:blocks*d.blockDataBytes], verdict
}

// frameBytes returns the length of the frame that starts data, or 0 if none does.
func (d *decoder) frameBytes(data []byte) int {
	if !d.unitsVary() {
		return d.maxUnitDataBytes()
	}
	if n := d.config.Length(data[:d.config.HeadBytes]); n >= d.config.HeadBytes && n <= d.config.FrameBytes {
		return n
	}
	return 0
}

// measureUnit returns how many bytes follow the marker of a frame of variable length.
func (d *decoder) measureUnit(head framesync.Candidate) int {
	if data, verdict := d.read(head, d.reading); verdict != framesync.Bad {
		if n := d.frameBytes(data); n > 0 {
			d.headAt, d.headVerdict = head.StartBit, verdict
			return d.codedBytes(n)
		}
	}
	d.noteFailure(head, false)
	return 0
}

// open returns the frame or independent block in a candidate. It is Damaged if the
// block code passed it and the frame's own check did not.
func (d *decoder) open(c framesync.Candidate, as reading) ([]byte, framesync.Verdict) {
	data, verdict := d.read(c, as)
	if as.code != nil {
		if verdict == framesync.Bad {
			return nil, verdict
		}
		n := d.frameBytes(data)
		doubtful := c.Blind || verdict == framesync.Corrected && d.stream == nil
		if n == 0 || n > len(data) || doubtful && d.isConstant(data[:n]) || verdict == framesync.Corrected && d.isShifted(c, data[:n], as) {
			return nil, framesync.Bad
		}
		data = data[:n:n]
	}
	if d.stream == nil && d.config.Check != nil && !d.config.Check(data) {
		return nil, framesync.Damaged
	}
	if as.code == nil && d.checked < steadyUnits && d.holdsNextFrame(c, data, as) {
		return nil, framesync.Bad
	}
	return data, verdict
}

// isConstant recognises what the block code makes of padding, of a line stuck at one
// level, or of fill in a block of another size. Constants are code words, and so
// can the randomizer's sequence be.
func (d *decoder) isConstant(data []byte) bool {
	const leastBytes = 16 // fewer may be alike by chance
	if data = data[:min(len(data), d.blockDataBytes)]; len(data) < leastBytes {
		return false
	}
	for i, b := range data {
		if b^d.mask[i] != data[0]^d.mask[0] {
			return bytes.Equal(data[1:], data[:len(data)-1])
		}
	}
	return true
}

func (d *decoder) judgeUnit(c framesync.Candidate) framesync.Verdict {
	data, verdict := d.open(c, d.reading)
	if verdict < framesync.Corrected && !c.Blind {
		if d.config.PN23 {
			d.emit(encap.Frame{Data: d.data[:d.config.FrameBytes], StartBit: d.bits.placeOf(c.StartBit), Damaged: true})
			d.noteFailure(c, false)
			return framesync.Damaged
		}
		d.noteFailure(c, verdict == framesync.Damaged)
		if d.adoptRandomizer(c) {
			data, verdict = d.open(c, d.reading)
		}
	}
	if verdict < framesync.Corrected {
		return framesync.Bad
	}
	d.advisor.noteSuccess()
	d.noteHead(data)
	if d.stream != nil {
		d.stream.takeBlock(data, c.StartBit, verdict)
	} else {
		d.emit(encap.Frame{Data: data, StartBit: d.bits.placeOf(c.StartBit), Corrected: verdict == framesync.Corrected})
	}
	return verdict
}
