// Package impair models what an untidy path does to frames, beyond delay, loss and single
// bit errors. The simulator and `spacegw channel` share it. It does no I/O and reads no clock.
package impair

import (
	"math/rand/v2"
	"time"
)

// Faults gives the share of frames that meet each fault. Its zero value is a tidy path.
type Faults struct {
	// Reorder holds a frame back, so that those behind it overtake it. Duplicate adds a
	// copy. The frame or the copy comes up to Lateness after its time.
	Reorder, Duplicate float64
	Lateness           time.Duration
	// Echo returns a copy to the sender, whether or not the frame crosses.
	Echo float64
	// Burst replaces a run of up to BurstBits bits by noise.
	Burst     float64
	BurstBits int
	// Slip drops or repeats one bit, as a receiver's clock does.
	Slip float64
}

func happens(random *rand.Rand, chance float64) bool { return chance > 0 && random.Float64() < chance }

// Fate is where a frame goes, and when.
type Fate struct {
	// Late is how long the frame is held back; 0 keeps it in its place.
	Late time.Duration
	// Copied says that a copy comes CopyLate after the frame's proper time.
	Copied   bool
	CopyLate time.Duration
	Echoed   bool
}

// Fate draws the fate of the next frame.
func (f *Faults) Fate(random *rand.Rand) (fate Fate) {
	lateness := func() time.Duration { return time.Duration(random.Float64() * float64(f.Lateness)) }
	if happens(random, f.Reorder) {
		fate.Late = lateness()
	}
	if fate.Copied = happens(random, f.Duplicate); fate.Copied {
		fate.CopyLate = lateness()
	}
	fate.Echoed = happens(random, f.Echo)
	return fate
}

// Line damages the bits of one direction.
type Line struct {
	// Stream says that the frames are pieces of one run of bits, so that a slip moves all
	// that follows. Otherwise it moves the rest of its frame, which keeps its length.
	Stream bool

	held     byte // in its low bits: what slips have pushed beyond the last whole byte
	heldBits int
}

// Damage applies bursts and slips in place. A piece of a stream may come back a byte
// longer or shorter.
func (l *Line) Damage(f *Faults, random *rand.Rand, data []byte) (out []byte, burst, slipped bool) {
	if len(data) == 0 {
		return data, false, false
	}
	if burst = happens(random, f.Burst); burst {
		first := random.IntN(8 * len(data))
		last := min(first+random.IntN(max(f.BurstBits, 1)), 8*len(data)-1)
		for bit := first; bit <= last; bit++ {
			if bit == first || bit == last || random.Uint32()&1 != 0 {
				data[bit/8] ^= 0x80 >> (bit % 8)
			}
		}
	}
	slipAt, copies := -1, 1
	if slipped = happens(random, f.Slip); slipped {
		slipAt, copies = random.IntN(len(data)), 2*random.IntN(2)
	}
	if slipped || l.heldBits > 0 {
		data = l.shift(data, slipAt, copies)
	}
	return data, burst, slipped
}

// shift writes data behind the held bits, with so many copies of the last bit of one byte.
func (l *Line) shift(data []byte, slipAt, copies int) []byte {
	bits, count, written := uint(l.held), l.heldBits, 0
	for i, b := range data {
		bits, count = bits<<8|uint(b), count+8
		if i == slipAt {
			bits, count = bits>>1<<copies|uint(b&1)*(1<<copies-1), count-1+copies
		}
		if count >= 8 {
			count -= 8
			data[written] = byte(bits >> count)
			written++
		}
	}
	if !l.Stream {
		if written < len(data) {
			data[written] = byte(bits << 1)
		}
		return data
	}
	if data = data[:written]; count == 8 {
		data, count = append(data, byte(bits)), 0
	}
	l.held, l.heldBits = byte(bits), count
	return data
}
