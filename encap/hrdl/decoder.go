package hrdl

import (
	"encoding/binary"

	"spacegw/encap"
	"spacegw/encap/internal/nrzm"
)

const (
	// A SYNC and this many valid byte times make a lock, which noise does once in 2^58 bits.
	proofByteTimes = 24
	// An invalid byte time adds faultWeight to the doubt, and a valid one takes 1 off.
	faultWeight = 4
	maxDoubt    = 24
	pieceBytes  = 16 << 10
	// readBytes are read at the place of a byte time, which may be in the last byte held.
	readBytes = 4
)

// framer finds the frames of one protocol among the byte times of a locked line, and
// checks its rules. Each call gives the place of the first of its byte times.
type framer interface {
	data(bit int64, run []byte)
	syncs(bit, count int64)
	delimiter(bit int64, start bool)
	// damage says that a byte time was not understood.
	damage()
	// interrupt says that the line ends, or that its lock is lost.
	interrupt(bit int64)
}

// output is where a Decoder and its framer put what they find.
type output struct {
	stats encap.LineStats
	emit  func(encap.Frame)
}

func (o *output) report(bit int64, b *encap.Breach) {
	if b != nil {
		o.emit(encap.Frame{StartBit: bit, Breach: b})
	}
}

// Decoder is an encap.Decoder that finds byte times at any bit offset and in either
// polarity. Beside the frames it emits each breach of the line's rules. Those of a
// packet's content are left to ParsePacket and Header.Check.
type Decoder struct {
	output
	framer framer
	levels nrzm.Coder
	held   []byte // the line without its NRZI
	origin int64  // the place in the stream of held[0], in bits
	next   int    // the place in held of the next byte time, or of the search
	doubt  int
	run    []byte
	// lockOnBit is where the SYNCs before the line's first data begin.
	lockOnBit int64
	lockedOn  bool
}

// NewDecoder checks a line against settings that break no rule themselves. Of the
// parsing it needs only pauses that could pass for the gap of a byte stream.
func NewDecoder(settings Settings) *Decoder {
	d := &Decoder{run: make([]byte, pieceBytes)}
	if settings.Mode == PacketMode {
		d.framer = &packetFramer{output: &d.output, settings: settings}
	} else {
		d.framer = newStreamFramer(&d.output, settings)
	}
	return d
}

// Decode takes the next piece of the line.
func (d *Decoder) Decode(line []byte, emit func(encap.Frame)) {
	d.emit = emit
	for len(line) > 0 {
		piece := line[:min(len(line), pieceBytes)]
		line = line[len(piece):]
		d.held = append(d.held, piece...)
		d.levels.Decode(d.held[len(d.held)-len(piece):])
		d.consume()
	}
}

// Flush ends the stream.
func (d *Decoder) Flush(emit func(encap.Frame)) {
	d.emit = emit
	if d.stats.Locked {
		d.framer.interrupt(d.origin + int64(d.next))
	} else {
		d.stats.SkippedBits += uint64(8*len(d.held) - d.next)
	}
	d.origin += 8 * int64(len(d.held))
	d.held, d.next, d.stats.Locked = d.held[:0], 0, false
}

// Stats reports what the decoder has seen.
func (d *Decoder) Stats() encap.LineStats { return d.stats }

func (d *Decoder) consume() {
	heldBytes := len(d.held)
	d.held = append(d.held, make([]byte, readBytes)...)
	for last := 8*heldBytes - ByteTimeBits; d.stats.Locked || d.search(last); {
		if d.follow(last); d.stats.Locked {
			break
		}
	}
	used := d.next / 8
	d.held = append(d.held[:0], d.held[used:heldBytes]...)
	d.next, d.origin = d.next-8*used, d.origin+8*int64(used)
}

func meaningAt(line []byte, bit int) meaning {
	return meanings[binary.BigEndian.Uint32(line[bit>>3:])<<(bit&7)>>(32-ByteTimeBits)]
}

// search looks for a lock among the byte times that begin up to last.
func (d *Decoder) search(last int) bool {
	for ; d.next+proofByteTimes*ByteTimeBits <= last; d.next++ {
		if meaningAt(d.held, d.next) == meansSync && d.proven() {
			d.stats.Locked, d.doubt = true, 0
			// The level before the first bit is unknown, so the first SYNC may be unreadable.
			if d.lockOnBit = d.origin + int64(d.next); d.lockOnBit < 2*ByteTimeBits {
				d.lockOnBit %= ByteTimeBits
			}
			return true
		}
		d.stats.SkippedBits++
	}
	return false
}

func (d *Decoder) proven() bool {
	for i := 1; i <= proofByteTimes; i++ {
		if meaningAt(d.held, d.next+i*ByteTimeBits) >= meansUnused {
			return false
		}
	}
	return true
}

// follow reads the byte times that begin up to last, or until the lock is lost.
func (d *Decoder) follow(last int) {
	line, run := d.held, d.run
	for d.next <= last && d.stats.Locked {
		bit, place := d.next, d.origin+int64(d.next)
		first, count := meaningAt(line, bit), 0
		if first != meansSync && !d.lockedOn {
			d.checkLockOn(place)
		}
		switch {
		case first < meansSync:
			for m := first; m < meansSync && bit <= last; m = meaningAt(line, bit) {
				run[count] = byte(m)
				count, bit = count+1, bit+ByteTimeBits
			}
			d.framer.data(place, run[:count])
		case first == meansSync:
			for ; bit <= last && meaningAt(line, bit) == meansSync; bit += ByteTimeBits {
				count++
			}
			d.framer.syncs(place, int64(count))
		case first < meansUnused:
			bit += ByteTimeBits
			d.framer.delimiter(place, first == meansStart)
		default:
			bit += ByteTimeBits
			d.fault(place, first)
		}
		d.next, d.doubt = bit, max(d.doubt-count, 0)
	}
}

func (d *Decoder) checkLockOn(bit int64) {
	d.lockedOn = true
	if syncs := (bit - d.lockOnBit) / ByteTimeBits; syncs < LockOnSyncs {
		d.report(bit, breach(LockOnParagraph, "%d SYNCs before the first data, unless the recording began late; the lock-on needs %d",
			syncs, LockOnSyncs))
	}
}

func (d *Decoder) fault(bit int64, m meaning) {
	d.stats.InvalidSymbols += uint64(m - meansUnused)
	// A slip or a burst of noise is one breach, not one for each byte time.
	switch {
	case d.doubt > 0:
	case m == meansUnused:
		d.report(bit, &encap.Breach{Paragraph: ruleSyncWhenIdle, Text: "symbols that are neither data, a delimiter nor a SYNC"})
	default:
		d.report(bit, &encap.Breach{Paragraph: ruleInvalidSymbol, Text: "an invalid symbol"})
	}
	d.framer.damage()
	if d.doubt += faultWeight; d.doubt > maxDoubt {
		d.framer.interrupt(bit)
		d.stats.Locked = false
		d.stats.SyncLosses++
	}
}
