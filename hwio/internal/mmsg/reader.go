package mmsg

import (
	"encoding/binary"
	"syscall"

	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/drops"
)

const (
	// readerBytes is the memory that one batch is read into.
	readerBytes = 1 << 20
	maxBatch    = 64
	// receiveBufferBytes, which the kernel doubles, outlasts a stall of 10 ms at 8 Gbit/s.
	receiveBufferBytes = 8 << 20
	controlBytes       = 256
)

// Message is one datagram, or several from one sender that the kernel has joined.
type Message struct {
	Data []byte
	// SegmentBytes is the length of each datagram in Data but the last, which may be shorter.
	SegmentBytes int
	From         *Address
	// Times is when the first datagram arrived, if the socket is set to tell.
	Times Times
}

// Datagrams is the number of datagrams in the message.
func (m *Message) Datagrams() int { return (len(m.Data) + m.SegmentBytes - 1) / m.SegmentBytes }

type readSlot struct {
	vector  unix.Iovec
	control [controlBytes]byte // follows a pointer-aligned field, as its headers must
	from    Address
	data    []byte
}

// Reader receives batches. It serves one goroutine.
type Reader struct {
	conn      syscall.RawConn
	call      transfer
	try       func(fd uintptr) bool // call.try, bound once
	slots     []readSlot
	messages  []Message
	lost      *drops.Counter
	overflows uint32 // the kernel's running count
}

// NewReader returns a reader of messages of up to maxBytes, and enlarges the
// socket's receive buffer. It counts longer messages in lost as "truncated", and
// those that the kernel had no room for as "socket_overflow".
func NewReader(conn syscall.RawConn, maxBytes int, lost *drops.Counter) *Reader {
	growBuffer(conn, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, receiveBufferBytes)
	_ = SetOption(conn, unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1) // only the count depends on it

	batch := min(max(readerBytes/maxBytes, 1), maxBatch)
	r := &Reader{conn: conn, lost: lost, slots: make([]readSlot, batch), messages: make([]Message, 0, batch)}
	r.call = transfer{trap: unix.SYS_RECVMMSG, headers: make([]header, batch)}
	r.try = r.call.try
	memory := make([]byte, batch*maxBytes)
	for i := range r.slots {
		slot, h := &r.slots[i], &r.call.headers[i]
		slot.data = memory[i*maxBytes:][:maxBytes]
		slot.vector.Base = &slot.data[0]
		slot.vector.SetLen(maxBytes)
		h.Name, h.Iov, h.Control = slot.from.name(), &slot.vector, &slot.control[0]
		h.SetIovlen(1)
		h.offerRoom()
	}
	return r
}

// offerRoom restores the lengths that the kernel overwrites.
func (h *header) offerRoom() {
	h.Namelen = unix.SizeofSockaddrInet6
	h.SetControllen(controlBytes)
}

// Read waits for a batch, which is valid until the next Read and holds no empty
// message. An error from the socket is a bare syscall.Errno.
func (r *Reader) Read() ([]Message, error) {
	if err := r.conn.Read(r.try); err != nil {
		return nil, err
	}
	if r.call.errno != 0 {
		return nil, r.call.errno
	}
	r.messages = r.messages[:0]
	for i := range r.call.done {
		slot, h := &r.slots[i], &r.call.headers[i]
		slot.from.length = h.Namelen
		length := int(h.transferredBytes)
		message := Message{Data: slot.data[:length], SegmentBytes: length, From: &slot.from}
		r.readControl(slot.control[:h.Controllen], &message)
		if h.Flags&unix.MSG_TRUNC != 0 {
			r.lost.Receiving("truncated", 1)
		} else if length > 0 {
			r.messages = append(r.messages, message)
		}
		h.offerRoom()
	}
	return r.messages, nil
}

func (r *Reader) readControl(control []byte, message *Message) {
	for h, value, rest := nextControl(control); h != nil; h, value, rest = nextControl(rest) {
		switch {
		case h.Level == unix.SOL_UDP && h.Type == unix.UDP_GRO:
			message.SegmentBytes = max(int(binary.NativeEndian.Uint32(value)), 1)
		case h.Level == unix.SOL_SOCKET && h.Type == unix.SO_RXQ_OVFL:
			overflows := binary.NativeEndian.Uint32(value)
			// Two processors can queue their datagrams, and so their counts, out of order.
			if fresh := int32(overflows - r.overflows); fresh > 0 {
				r.lost.Receiving("socket_overflow", int(fresh))
				r.overflows = overflows
			}
		default:
			message.Times.read(h, value)
		}
	}
}
