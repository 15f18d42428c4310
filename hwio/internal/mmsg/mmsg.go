// Package mmsg moves batches of datagrams through a non-blocking socket, with
// sendmmsg and recvmmsg and, for UDP, the kernel's segmentation (GSO) and
// coalescing (GRO). It waits in Go's poller, and allocates nothing per call.
package mmsg

import (
	"encoding/binary"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// header is the kernel's struct mmsghdr.
type header struct {
	unix.Msghdr
	transferredBytes uint32
}

// transfer is one call of sendmmsg or recvmmsg, in the form that syscall.RawConn runs.
type transfer struct {
	trap    uintptr
	headers []header
	done    int
	errno   syscall.Errno
}

// try reports false if the socket is not ready. The call cannot block, so the
// scheduler is not told of it, and does not hand the processor to another thread.
func (t *transfer) try(fd uintptr) bool {
	for {
		n, _, errno := unix.RawSyscall6(t.trap, fd, uintptr(unsafe.Pointer(&t.headers[0])),
			uintptr(len(t.headers)), unix.MSG_DONTWAIT, 0, 0)
		if errno != unix.EINTR {
			t.done, t.errno = int(n), errno
			return errno != unix.EAGAIN
		}
	}
}

// Address is a socket address as the kernel writes it. The zero Address is none.
type Address struct {
	raw    unix.RawSockaddrInet6 // the longest of the families in use
	length uint32
}

// IPAddress returns the address of a UDP port. scope is the index of the
// interface of a link-local IPv6 address.
func IPAddress(ip netip.AddrPort, scope int) Address {
	var a Address
	binary.BigEndian.PutUint16(a.port(), ip.Port())
	if ip.Addr().Is4() {
		a.raw.Family, a.length = unix.AF_INET, unix.SizeofSockaddrInet4
		a.inet4().Addr = ip.Addr().As4()
	} else {
		a.raw.Family, a.length = unix.AF_INET6, unix.SizeofSockaddrInet6
		a.raw.Addr, a.raw.Scope_id = ip.Addr().As16(), uint32(scope)
	}
	return a
}

// IP returns the address and port, without a zone and with IPv4 unmapped.
func (a *Address) IP() netip.AddrPort {
	port := binary.BigEndian.Uint16(a.port())
	if a.raw.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4(a.inet4().Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(a.raw.Addr).Unmap(), port)
}

// IsZero reports whether a is no address.
func (a *Address) IsZero() bool { return a.length == 0 }

// Bind binds a socket to the address.
func (a *Address) Bind(fd int) error { return a.call(unix.SYS_BIND, fd) }

// Connect connects a datagram socket to the address. The zero Address disconnects it.
func (a *Address) Connect(fd int) error { return a.call(unix.SYS_CONNECT, fd) }

func (a *Address) call(trap uintptr, fd int) error {
	if _, _, errno := unix.Syscall(trap, uintptr(fd), uintptr(unsafe.Pointer(&a.raw)), unsafe.Sizeof(a.raw)); errno != 0 {
		return errno
	}
	return nil
}

func (a *Address) inet4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(&a.raw))
}

func (a *Address) port() []byte { return (*[2]byte)(unsafe.Pointer(&a.raw.Port))[:] }

func (a *Address) name() *byte { return (*byte)(unsafe.Pointer(&a.raw)) }

// SetOption sets an integer socket option.
func SetOption(conn syscall.RawConn, level, option, value int) error {
	var err error
	if closed := conn.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, value) }); closed != nil {
		return closed
	}
	return err
}

// growBuffer passes the system's limit where the process may, and otherwise
// takes what the limit allows.
func growBuffer(conn syscall.RawConn, forced, limited, bytes int) {
	if SetOption(conn, unix.SOL_SOCKET, forced, bytes) != nil {
		_ = SetOption(conn, unix.SOL_SOCKET, limited, bytes)
	}
}
