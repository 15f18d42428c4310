package mmsg

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// MaxUDPBytes is the payload of the longest IPv4 datagram. It also bounds a
	// run of datagrams that the kernel segments.
	MaxUDPBytes = 65507
	maxSegments = 64
	// sendBufferBytes is smaller than a device's usual queue, so that a slow
	// device blocks the writer before the queue drops anything.
	sendBufferBytes = 512 << 10
	// reprobeSends is how long a refusal to segment is remembered. The route or its MTU may change.
	reprobeSends = 4096
)

// segmentControl is the UDP_SEGMENT control message.
type segmentControl struct {
	unix.Cmsghdr
	segmentBytes uint16
}

type writeSlot struct {
	vector  unix.Iovec
	control segmentControl
	frames  int
}

// Writer sends batches. It serves one goroutine.
type Writer struct {
	conn    syscall.RawConn
	call    transfer
	try     func(fd uintptr) bool // call.try, bound once
	to      Address
	headers [maxBatch]header
	slots   [maxBatch]writeSlot

	canSegment bool
	// Frames of refusedBytes or more go singly for the next refusedFor sends.
	refusedBytes, refusedFor int
}

// NewWriter returns a writer, and enlarges the socket's send buffer. On a UDP
// socket it hands runs of equal frames to the kernel in one piece.
func NewWriter(conn syscall.RawConn) *Writer {
	growBuffer(conn, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, sendBufferBytes)
	w := &Writer{conn: conn, call: transfer{trap: unix.SYS_SENDMMSG}}
	w.try = w.call.try
	// A kernel that lacks the option ignores the control message, and would send a run as one datagram.
	w.canSegment = SetOption(conn, unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil
	for i := range w.slots {
		slot, h := &w.slots[i], &w.headers[i]
		slot.control.Level, slot.control.Type = unix.SOL_UDP, unix.UDP_SEGMENT
		slot.control.SetLen(unix.CmsgLen(2))
		h.Name, h.Iov, h.Control = w.to.name(), &slot.vector, (*byte)(unsafe.Pointer(&slot.control))
		h.SetIovlen(1)
	}
	return w
}

// Send sends a datagram for each of the leading frames in data, of which there
// must be one: the first begins at start, and frame i ends at ends[i]. It waits for
// room, and returns how many it sent. An error from the socket is a bare
// syscall.Errno; then nothing was sent, and frames is how many were refused.
func (w *Writer) Send(to Address, data []byte, start int, ends []int) (frames int, err error) {
	w.to = to
	w.refusedFor = max(w.refusedFor-1, 0)
	for {
		w.call.headers = w.headers[:w.fill(data, start, ends)]
		if err := w.conn.Write(w.try); err != nil {
			return 0, err
		}
		first := &w.slots[0]
		switch errno := w.call.errno; {
		case errno == 0:
			for i := range w.call.done {
				frames += w.slots[i].frames
			}
			return frames, nil
		case first.frames > 1 && (errno == unix.EMSGSIZE || errno == unix.EINVAL || errno == unix.EIO):
			// The segments exceed the MTU, or the route cannot take them. Single datagrams can be fragmented.
			w.refusedBytes, w.refusedFor = int(first.control.segmentBytes), reprobeSends
		default:
			return first.frames, errno
		}
	}
}

// fill describes the leading frames to the kernel, and returns the number of messages.
func (w *Writer) fill(data []byte, start int, ends []int) int {
	n := 0
	for ; n < maxBatch && len(ends) > 0; n++ {
		slot, h := &w.slots[n], &w.headers[n]
		slot.frames = w.runLength(start, ends)
		end := ends[slot.frames-1]
		slot.vector.Base = unsafe.SliceData(data[start:end])
		slot.vector.SetLen(end - start)
		h.Namelen = w.to.length
		h.SetControllen(0)
		if slot.frames > 1 {
			slot.control.segmentBytes = uint16(ends[0] - start)
			h.SetControllen(unix.CmsgSpace(2))
		}
		start, ends = end, ends[slot.frames:]
	}
	return n
}

// runLength is how many leading frames fit one message: frames of one length,
// and at most one shorter frame after them.
func (w *Writer) runLength(start int, ends []int) int {
	segmentBytes := ends[0] - start
	if !w.canSegment || w.refusedFor > 0 && segmentBytes >= w.refusedBytes {
		return 1
	}
	n := 1
	for n < min(len(ends), maxSegments) && ends[n]-start <= MaxUDPBytes {
		frameBytes := ends[n] - ends[n-1]
		if frameBytes == 0 || frameBytes > segmentBytes {
			break
		}
		n++
		if frameBytes < segmentBytes {
			break
		}
	}
	return n
}
