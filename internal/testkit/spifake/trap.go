package spifake

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The types of request that are trapped.
const (
	spiType  = 'k'
	gpioType = 0xB4
)

// notification is struct seccomp_notif.
type notification struct {
	id          uint64
	thread, _   uint32
	_           [2]uint64
	fd, request uint64
	argument    uint64
	_           [3]uint64
}

// response is struct seccomp_notif_resp.
type response struct {
	id    uint64
	value int64
	errno int32
	flags uint32
}

// A handler answers the ioctls on one file, with their result or a syscall.Errno.
type handler func(c *call) (int, error)

var trap struct {
	once     sync.Once
	listener uintptr
	err      error
	handlers sync.Map // by what /proc says that the descriptor is
}

// install traps SPI and GPIO ioctls in this process and in all that it starts from now on.
// Those on files without a handler go on to the kernel.
func install() error {
	trap.once.Do(func() {
		const load, equals = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ
		filter := []unix.SockFilter{
			{Code: load, K: 0}, // the system call
			{Code: equals, K: unix.SYS_IOCTL, Jf: 5},
			{Code: load, K: 24}, // the low half of its second argument
			{Code: unix.BPF_ALU | unix.BPF_AND, K: 0xFF00},
			{Code: equals, K: spiType << 8, Jt: 1},
			{Code: equals, K: gpioType << 8, Jf: 1},
			{Code: unix.BPF_RET, K: unix.SECCOMP_RET_USER_NOTIF},
			{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW},
		}
		program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
		// Without WAIT_KILLABLE_RECV a signal would repeat a transfer.
		const flags = unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV |
			unix.SECCOMP_FILTER_FLAG_TSYNC | unix.SECCOMP_FILTER_FLAG_TSYNC_ESRCH | unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW
		listener, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags, uintptr(unsafe.Pointer(&program)))
		if errno != 0 {
			trap.err = fmt.Errorf("the SPI fake needs seccomp notifications, of Linux 5.19 or later: %w", errno)
			return
		}
		trap.listener = listener
		go serve()
	})
	return trap.err
}

func askListener[T any](request uintptr, argument *T) (int, error) {
	result, _, errno := unix.Syscall(unix.SYS_IOCTL, trap.listener, request, uintptr(unsafe.Pointer(argument)))
	if errno != 0 {
		return 0, errno
	}
	return int(result), nil
}

func serve() {
	for {
		c := new(call)
		// It fails when it is interrupted, or when the caller has been killed.
		if _, err := askListener(unix.SECCOMP_IOCTL_NOTIF_RECV, &c.notification); err == nil {
			go c.answer()
		}
	}
}

// call is a trapped ioctl, whose caller waits.
type call struct{ notification }

func (c *call) answer() {
	reply := response{id: c.id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE}
	file, _ := os.Readlink(fmt.Sprintf("/proc/%d/fd/%d", c.thread, c.fd))
	if handle, ours := trap.handlers.Load(file); ours {
		value, err := handle.(handler)(c)
		errno, _ := errors.AsType[syscall.Errno](err)
		reply = response{id: c.id, value: int64(value), errno: -int32(errno)}
	}
	_, _ = askListener(unix.SECCOMP_IOCTL_NOTIF_SEND, &reply) // the caller may have been killed
}

// copyIn and copyOut move the caller's memory, as the kernel would.
func (c *call) copyIn(data []byte, address uint64) error {
	return c.move(unix.ProcessVMReadv, data, address)
}

func (c *call) copyOut(data []byte, address uint64) error {
	return c.move(unix.ProcessVMWritev, data, address)
}

func (c *call) move(how func(int, []unix.Iovec, []unix.RemoteIovec, uint) (int, error), data []byte, address uint64) error {
	local := unix.Iovec{Base: unsafe.SliceData(data)}
	local.SetLen(len(data))
	if n, _ := how(int(c.thread), []unix.Iovec{local}, []unix.RemoteIovec{{Base: uintptr(address), Len: len(data)}}, 0); n != len(data) {
		return unix.EFAULT
	}
	return nil
}

// give hands the caller a descriptor for file, and returns its number there.
func (c *call) give(file *os.File) (int, error) {
	defer runtime.KeepAlive(file)
	return askListener(unix.SECCOMP_IOCTL_NOTIF_ADDFD, &struct {
		id                          uint64
		_, source, _, receiverFlags uint32
	}{id: c.id, source: uint32(file.Fd()), receiverFlags: unix.O_CLOEXEC})
}
