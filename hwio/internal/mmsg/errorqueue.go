package mmsg

import (
	"encoding/binary"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Times are SO_TIMESTAMPING's stamps, in nanoseconds since 1970. Zero is none.
type Times struct{ Software, Hardware int64 }

// read takes three timespecs, of which the second is unused. Their fields have 64 bits, or in
// the old form those of a long. Some kernels give the old form whichever was asked for.
func (t *Times) read(h *unix.Cmsghdr, value []byte) {
	if h.Level != unix.SOL_SOCKET || h.Type != unix.SO_TIMESTAMPING_NEW && h.Type != unix.SO_TIMESTAMPING_OLD {
		return
	}
	const fields = 6
	var field [fields]int64
	for i := range field {
		switch len(value) {
		case fields * 8:
			field[i] = int64(binary.NativeEndian.Uint64(value[8*i:]))
		case fields * 4:
			field[i] = int64(binary.NativeEndian.Uint32(value[4*i:]))
		}
	}
	t.Software, t.Hardware = field[0]*1e9+field[1], field[4]*1e9+field[5]
}

// nextControl splits off the first control message, or returns nil.
func nextControl(control []byte) (h *unix.Cmsghdr, value, rest []byte) {
	if len(control) < unix.SizeofCmsghdr {
		return nil, nil, nil
	}
	h = (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	if int(h.Len) < unix.CmsgLen(4) || int(h.Len) > len(control) {
		return nil, nil, nil
	}
	value = control[unix.CmsgLen(0):h.Len]
	return h, value, control[min(unix.CmsgSpace(len(value)), len(control)):]
}

// Report is what the kernel has to say of a datagram that was sent: an error or a stamp.
type Report struct {
	unix.SockExtendedErr
	Times
}

// ErrorQueue reads a socket's reports, which take up receive buffer while they wait.
type ErrorQueue struct {
	conn  syscall.RawConn
	take  func(Report)
	drain func(fd uintptr) // drainQueue, bound once

	mu      sync.Mutex
	message unix.Msghdr
	control [controlBytes]byte // follows a pointer-aligned field, as its headers must
}

// NewErrorQueue returns a queue that passes reports to take, one at a time.
func NewErrorQueue(conn syscall.RawConn, take func(Report)) *ErrorQueue {
	q := &ErrorQueue{conn: conn, take: take}
	q.drain, q.message.Control = q.drainQueue, &q.control[0]
	return q
}

// Collect takes the reports that wait. It may be called from any goroutine.
func (q *ErrorQueue) Collect() {
	q.mu.Lock()
	defer q.mu.Unlock()
	_ = q.conn.Control(q.drain) // a closed socket has no reports
}

func (q *ErrorQueue) drainQueue(fd uintptr) {
	const maxReports = 1024 // a flood must not hold the caller
	for range maxReports {
		q.message.SetControllen(controlBytes)
		_, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, fd, uintptr(unsafe.Pointer(&q.message)),
			unix.MSG_ERRQUEUE|unix.MSG_DONTWAIT)
		if errno != 0 {
			return
		}
		var report Report
		for h, value, rest := nextControl(q.control[:q.message.Controllen]); h != nil; h, value, rest = nextControl(rest) {
			if h.Level == unix.SOL_SOCKET {
				report.read(h, value)
			} else if holdsError(h) && len(value) >= int(unsafe.Sizeof(report.SockExtendedErr)) {
				report.SockExtendedErr = *(*unix.SockExtendedErr)(unsafe.Pointer(&value[0]))
			}
		}
		q.take(report)
	}
}

func holdsError(h *unix.Cmsghdr) bool {
	return h.Level == unix.SOL_IP && h.Type == unix.IP_RECVERR ||
		h.Level == unix.SOL_IPV6 && h.Type == unix.IPV6_RECVERR ||
		h.Level == unix.SOL_PACKET && h.Type == unix.PACKET_TX_TIMESTAMP
}
