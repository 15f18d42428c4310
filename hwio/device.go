package hwio

import (
	"errors"
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// device is an open descriptor that takes ioctls without allocating, and that
// cannot be closed in the middle of one.
type device struct {
	*os.File
	raw syscall.RawConn

	mu      sync.Mutex // guards the call in progress
	call    func(fd uintptr)
	request uintptr
	pointer unsafe.Pointer
	errno   syscall.Errno
}

func newDevice(file *os.File) (*device, error) {
	raw, err := file.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	d := &device{File: file, raw: raw}
	d.call = func(fd uintptr) { _, _, d.errno = unix.Syscall(unix.SYS_IOCTL, fd, d.request, uintptr(d.pointer)) }
	return d, nil
}

// openDevice opens a device and locks it, which also keeps out a second gateway that runs as root.
func openDevice(path string) (*device, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	d, err := newDevice(file)
	if err != nil {
		return nil, err
	}
	if errors.Is(d.control(func(fd int) error { return unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) }), unix.EWOULDBLOCK) {
		return nil, errors.Join(syscall.EBUSY, d.Close())
	}
	return d, nil
}

func (d *device) control(use func(fd int) error) (err error) {
	if closed := d.raw.Control(func(fd uintptr) { err = use(int(fd)) }); closed != nil {
		return os.ErrClosed
	}
	return err
}

// ioctlValue makes a request whose argument is a number.
func (d *device) ioctlValue(request uint, value int) error {
	return d.control(func(fd int) error { return unix.IoctlSetInt(fd, request, value) })
}

// ioctl makes a request whose argument points to a structure of the kernel's.
func ioctl[T any](d *device, request uintptr, argument *T) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.request, d.pointer = request, unsafe.Pointer(argument)
	if d.raw.Control(d.call) != nil {
		return os.ErrClosed
	}
	if d.errno != 0 {
		return d.errno
	}
	return nil
}
