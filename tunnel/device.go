package tunnel

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"unsafe"

	"github.com/songgao/water"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"spacegw/tunnel/internal/offload"
)

const clonePath = "/dev/net/tun"

// device is an open TAP or TUN. Its descriptor never blocks, and is known to Go's poller.
type device struct {
	file       *os.File
	conn       syscall.RawConn
	framing    offload.Framing
	udpOffload bool
	persistent bool
	// fixedCarrier says that the kernel keeps the carrier on.
	fixedCarrier bool
}

// openDevice makes the device, or attaches to a persistent one. Its carrier is off.
func openDevice(cfg Config) (*device, error) {
	// A child started meanwhile would hold the device open: water omits close-on-exec.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()

	d := &device{framing: offload.Framing{Ethernet: cfg.Mode == ModeTAP}}
	var err error
	if cfg.wantsOffload() || !canMake(cfg.Name) {
		err = d.openAttaching(cfg)
	} else {
		d.file, err = openPlain(cfg, 0)
	}
	if err != nil {
		return nil, err
	}
	if d.conn, err = d.file.SyscallConn(); err == nil && !d.framing.Virtio {
		err = d.disableOffload()
	}
	if err == nil {
		if err = d.setCarrier(false); errors.Is(err, unix.EINVAL) { // before Linux 5.0
			d.fixedCarrier, err = true, nil
		}
	}
	if err != nil {
		d.file.Close()
		return nil, err
	}
	return d, nil
}

func (c Config) wantsOffload() bool { return c.Offload && !c.Slow }

// canMake reports whether a new device will be granted. water leaks a descriptor when it
// fails, and deletes a persistent device unless it is told what that is.
func canMake(name string) bool {
	var capabilities [2]unix.CapUserData
	if unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &capabilities[0]) != nil {
		return false
	}
	_, err := netlink.LinkByName(name)
	_, absent := errors.AsType[netlink.LinkNotFoundError](err)
	return absent && capabilities[0].Effective&(1<<unix.CAP_NET_ADMIN) != 0 && unix.Access(clonePath, unix.R_OK|unix.W_OK) == nil
}

// openAttaching opens a device with offloads, or one that may exist or be refused.
func (d *device) openAttaching(cfg Config) error {
	fd, flags, err := attach(cfg)
	if err != nil {
		return err
	}
	if d.persistent = flags&unix.IFF_PERSIST != 0; cfg.wantsOffload() && d.enableOffload(fd) {
		d.file = os.NewFile(uintptr(fd), clonePath)
		return nil
	}
	unix.Close(fd)
	d.file, err = openPlain(cfg, flags)
	return err
}

// attach returns a descriptor with a virtio header, and the device's flags.
func attach(cfg Config) (fd int, flags uint16, err error) {
	request, err := unix.NewIfreq(cfg.Name)
	if err != nil {
		return 0, 0, err
	}
	fd, err = unix.Open(clonePath, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENODEV) {
		return 0, 0, fmt.Errorf("open %s: %w: run modprobe tun, or give the container this device", clonePath, err)
	} else if err != nil {
		return 0, 0, fmt.Errorf("open %s: %w", clonePath, err)
	}
	flags = unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR
	if cfg.Mode == ModeTAP {
		flags ^= unix.IFF_TUN | unix.IFF_TAP
	}
	request.SetUint16(flags)
	if err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request); errors.Is(err, unix.EINVAL) {
		request.SetUint16(flags | unix.IFF_MULTI_QUEUE) // has to match an existing device
		err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
	}
	if err == nil {
		err = unix.IoctlIfreq(fd, unix.TUNGETIFF, request)
	}
	if err == nil {
		return fd, request.Uint16(), nil
	}
	unix.Close(fd)
	switch {
	case errors.Is(err, unix.EBUSY):
		return 0, 0, fmt.Errorf("another link or program has it open (%w): stop that, or choose another name", err)
	case errors.Is(err, unix.EINVAL):
		return 0, 0, fmt.Errorf("the name belongs to a device that is not a %s (%w): delete that, or choose another name", cfg.Mode, err)
	}
	return 0, 0, fmt.Errorf("make the %s: %w", cfg.Mode, err)
}

func (d *device) enableOffload(fd int) bool {
	const (
		tcp = unix.TUN_F_CSUM | unix.TUN_F_TSO4 | unix.TUN_F_TSO6 | unix.TUN_F_TSO_ECN
		udp = unix.TUN_F_USO4 | unix.TUN_F_USO6 // since Linux 6.2
	)
	// A persistent device keeps the header size of its last user.
	if unix.IoctlSetPointerInt(fd, unix.TUNSETVNETHDRSZ, offload.HeaderBytes) != nil {
		return false
	}
	d.udpOffload = unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, tcp|udp) == nil
	d.framing.Virtio = d.udpOffload || unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, tcp) == nil
	return d.framing.Virtio
}

// openPlain opens the device for one whole packet a system call.
func openPlain(cfg Config, flags uint16) (*os.File, error) {
	config := water.Config{DeviceType: water.TUN}
	if cfg.Mode == ModeTAP {
		config.DeviceType = water.TAP
	}
	config.Name = cfg.Name
	config.Persist = flags&unix.IFF_PERSIST != 0
	config.MultiQueue = flags&unix.IFF_MULTI_QUEUE != 0

	plain, err := water.New(config)
	if err != nil {
		return nil, fmt.Errorf("make the %s: %w", cfg.Mode, err)
	}
	file := plain.ReadWriteCloser.(*os.File)
	unix.CloseOnExec(int(file.Fd()))
	return file, nil
}

func (d *device) control(action string, ioctl func(fd int) error) error {
	var err error
	if closed := d.conn.Control(func(fd uintptr) { err = ioctl(int(fd)) }); closed != nil {
		return closed
	}
	return os.NewSyscallError(action, err)
}

// disableOffload clears settings that outlast the descriptor that made them.
func (d *device) disableOffload() error {
	return d.control("turn offloads off", func(fd int) error {
		if err := unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, 0); d.persistent {
			return err
		}
		return nil // a new device has none, even where the kernel refuses the call
	})
}

// setCarrierRequest is a variable, so that a test can ask for what the kernel does not know.
var setCarrierRequest uint = unix.TUNSETCARRIER

func (d *device) setCarrier(on bool) error {
	value := 0
	if on {
		value = 1
	}
	return d.control("set the carrier", func(fd int) error {
		return unix.IoctlSetPointerInt(fd, setCarrierRequest, value)
	})
}

func (d *device) close() error {
	// The next user of a persistent device may expect whole packets. This fails
	// only if the device is gone.
	_ = d.disableOffload()
	return d.file.Close()
}

// transfer is a read or write that cannot block, and so need not tell Go's scheduler.
func transfer(call, fd uintptr, data []byte) (int, unix.Errno) {
	for {
		n, _, errno := unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)))
		if errno != unix.EINTR {
			return int(n), errno
		}
	}
}
