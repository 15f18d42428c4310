package hwio

import (
	"syscall"

	"golang.org/x/sys/unix"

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

// askForICMP makes what the network says of sent datagrams wait in the socket's error queue.
func askForICMP(conn syscall.RawConn) {
	// A socket takes the option of each family that it serves.
	_ = mmsg.SetOption(conn, unix.SOL_IP, unix.IP_RECVERR, 1)
	_ = mmsg.SetOption(conn, unix.SOL_IPV6, unix.IPV6_RECVERR, 1)
}

func (m *udpModem) countICMP(report mmsg.Report) {
	// The sender has already had an error of local origin from its own call.
	if reason := dropReason(syscall.Errno(report.Errno)); reason != "" && report.Origin != unix.SO_EE_ORIGIN_LOCAL {
		m.countUnsent(reason, 1)
	}
}
