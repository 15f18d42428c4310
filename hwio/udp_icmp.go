package hwio

import (
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/drops"
	"spacegw/hwio/internal/mmsg"
)

// dropReason names an error of the network, which costs datagrams and leaves the
// socket sound. It returns "" for any other.
func dropReason(errno syscall.Errno) string {
	switch errno {
	case unix.ECONNREFUSED, unix.ENOPROTOOPT:
		return "refused"
	case unix.ENETUNREACH, unix.EHOSTUNREACH, unix.ENETDOWN, unix.EHOSTDOWN, unix.ENONET,
		unix.EADDRNOTAVAIL, unix.EPROTO, unix.EOPNOTSUPP,
		unix.EINVAL: // a blackhole route
		return "unreachable"
	case unix.EPERM, unix.EACCES:
		return "prohibited"
	case unix.EMSGSIZE:
		return "too_big"
	case unix.ENOBUFS, unix.ENOMEM:
		return "device_queue_full"
	default:
		return ""
	}
}

// icmpReports counts what the network says of datagrams that were sent. The
// reports wait in the socket's error queue, where they take up receive buffer.
type icmpReports struct {
	conn  syscall.RawConn
	lost  *drops.Counter
	drain func(fd uintptr) // drainQueue, bound once

	mu      sync.Mutex
	message unix.Msghdr
	control struct {
		unix.Cmsghdr
		report   unix.SockExtendedErr
		offender unix.RawSockaddrInet6
	}
}

func newICMPReports(conn syscall.RawConn, lost *drops.Counter) *icmpReports {
	// A socket takes the option of each family that it serves.
	_ = mmsg.SetOption(conn, unix.SOL_IP, unix.IP_RECVERR, 1)
	_ = mmsg.SetOption(conn, unix.SOL_IPV6, unix.IPV6_RECVERR, 1)
	r := &icmpReports{conn: conn, lost: lost}
	r.drain = r.drainQueue
	r.message.Control = (*byte)(unsafe.Pointer(&r.control))
	return r
}

// collect may be called from any goroutine.
func (r *icmpReports) collect() {
	r.mu.Lock()
	defer r.mu.Unlock()
	_ = r.conn.Control(r.drain) // a closed socket has no reports
}

func (r *icmpReports) drainQueue(fd uintptr) {
	const maxReports = 1024 // a flood must not hold the caller
	for range maxReports {
		r.message.SetControllen(int(unsafe.Sizeof(r.control)))
		_, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, fd, uintptr(unsafe.Pointer(&r.message)),
			unix.MSG_ERRQUEUE|unix.MSG_DONTWAIT)
		if errno != 0 {
			return
		}
		// The sender has already had an error of local origin from its own call.
		if report := &r.control.report; report.Origin != unix.SO_EE_ORIGIN_LOCAL {
			if reason := dropReason(syscall.Errno(report.Errno)); reason != "" {
				r.lost.Sending(reason, 1)
			}
		}
	}
}
