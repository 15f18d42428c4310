package repair

import (
	"math/bits"
	"time"
)

// classes is the number of size classes. Units of one class are within a factor of two
// in length, but for the shortest.
const classes = 11

func classOf(length int) int { return bits.Len(uint(length-1) / 128) }

// buffer holds a unit or an equation.
type buffer struct {
	data   []byte // zeros follow it, up to its padded length
	number number
	lane   laneID
	sentAt time.Duration
	owners int
}

const bufferHeaderBytes = 64

func (b *buffer) padded() []byte   { return b.data[:padded(len(b.data))] }
func (b *buffer) memoryBytes() int { return cap(b.data) + bufferHeaderBytes }

// pool recycles the buffers of one direction, and knows how much memory they take.
type pool struct {
	limitBytes           int
	usedBytes, idleBytes int
	idle                 [classes][]*buffer
}

// get returns a buffer with one owner. Only the padding of its data is cleared.
func (p *pool) get(length int) *buffer {
	var b *buffer
	if idle := &p.idle[classOf(length)]; len(*idle) > 0 {
		last := len(*idle) - 1
		b, (*idle)[last], *idle = (*idle)[last], nil, (*idle)[:last]
		p.idleBytes -= b.memoryBytes()
	} else {
		b = new(buffer)
	}
	if cap(b.data) < padded(length) {
		b.data = make([]byte, padded(length))
	}
	b.data, b.owners = b.data[:length], 1
	clear(b.padded()[length:])
	p.usedBytes += b.memoryBytes()
	return b
}

// release ends one ownership of a buffer, which may be nil.
func (p *pool) release(b *buffer) {
	if b == nil {
		return
	}
	if b.owners--; b.owners > 0 {
		return
	}
	p.usedBytes -= b.memoryBytes()
	if p.usedBytes+p.idleBytes < p.limitBytes {
		idle := &p.idle[classOf(cap(b.data))]
		*idle = append(*idle, b)
		p.idleBytes += b.memoryBytes()
	}
}

func (p *pool) full() bool { return p.usedBytes > p.limitBytes }
