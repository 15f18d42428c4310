package ring

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"sync/atomic"
)

const lengthBytes = 4

// PacketOverheadBytes is what a packet takes in Packets beyond its length.
const PacketOverheadBytes = lengthBytes

// Packets is a queue of byte strings with one producer and one consumer, bounded in
// bytes. Unlike a Ring, it copies, and it rings no bell.
type Packets struct {
	buffer []byte

	_      [cacheLineBytes]byte
	pushed atomic.Uint64 // bytes, ever
	_      [cacheLineBytes]byte
	popped atomic.Uint64
	_      [cacheLineBytes]byte
}

// NewPackets returns a queue of at least capacityBytes.
func NewPackets(capacityBytes int) *Packets {
	return &Packets{buffer: make([]byte, 1<<bits.Len(uint(capacityBytes-1)))}
}

// Empty reports whether there is nothing to pop.
func (q *Packets) Empty() bool { return q.popped.Load() == q.pushed.Load() }

// Bytes is how much of the capacity is in use.
func (q *Packets) Bytes() int {
	popped := q.popped.Load()
	return int(q.pushed.Load() - popped)
}

// Push queues one packet made of head and body, or returns false if there is no room.
func (q *Packets) Push(head, body []byte) bool {
	at, length := q.pushed.Load(), len(head)+len(body)
	if at-q.popped.Load()+uint64(lengthBytes+length) > uint64(len(q.buffer)) {
		return false
	}
	var prefix [lengthBytes]byte
	binary.LittleEndian.PutUint32(prefix[:], uint32(length))
	q.pushed.Store(q.write(q.write(q.write(at, prefix[:]), head), body))
	return true
}

// Pop appends the oldest packet to dst. ok is false if there is none.
func (q *Packets) Pop(dst []byte) (longer []byte, ok bool) {
	if q.Empty() {
		return dst, false
	}
	var prefix [lengthBytes]byte
	at := q.read(q.popped.Load(), prefix[:])
	length := int(binary.LittleEndian.Uint32(prefix[:]))
	longer = slices.Grow(dst, length)[:len(dst)+length]
	q.popped.Store(q.read(at, longer[len(dst):]))
	return longer, true
}

// Discard pops what is there, and returns how many packets that was.
func (q *Packets) Discard() (packets uint64) {
	at, end := q.popped.Load(), q.pushed.Load()
	for ; at != end; packets++ {
		var prefix [lengthBytes]byte
		at = q.read(at, prefix[:])
		at += uint64(binary.LittleEndian.Uint32(prefix[:]))
	}
	q.popped.Store(end)
	return packets
}

func (q *Packets) from(position uint64) []byte { return q.buffer[position&uint64(len(q.buffer)-1):] }

func (q *Packets) write(position uint64, data []byte) (next uint64) {
	copy(q.buffer, data[copy(q.from(position), data):])
	return position + uint64(len(data))
}

func (q *Packets) read(position uint64, data []byte) (next uint64) {
	copy(data[copy(data, q.from(position)):], q.buffer)
	return position + uint64(len(data))
}
