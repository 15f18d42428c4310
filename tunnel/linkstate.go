package tunnel

import (
	"math"
	"net/netip"
	"os"
	"unsafe"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// SetSpeed tells ethtool the line's rate, a moment later, since routing daemons and bridges
// take their costs from it. It is rounded to whole Mbit/s, and to at least one. 0 is unpaced.
func (i *Interface) SetSpeed(bitsPerSecond float64) {
	const unpacedMbps = 10_000
	mbps := uint32(unpacedMbps)
	if bitsPerSecond > 0 {
		mbps = uint32(min(max(math.Round(bitsPerSecond/1e6), 1), math.MaxInt32))
	}
	if i.keeper.speedMbps.Swap(mbps) != mbps {
		i.keeper.carrierChanged.Ring()
	}
}

// IsSetDown reports whether somebody has set the device down. It is left so. Any goroutine may call it.
func (i *Interface) IsSetDown() bool { return i.keeper.setDown.Load() }

// Unrestored returns what keeps a configured setting off the device, if anything does. Any goroutine may call it.
func (i *Interface) Unrestored() error {
	if err := i.keeper.unrestored.Load(); err != nil {
		return *err
	}
	return nil
}

// ethtoolSettings is struct ethtool_cmd of linux/ethtool.h.
type ethtoolSettings struct {
	command   uint32
	_         [2]uint32
	speedLow  uint16
	_         [14]byte
	speedHigh uint16
	_         [14]byte
}

func setSpeed(name string, mbps uint32) error {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	settings := new(ethtoolSettings)
	request := struct {
		name [unix.IFNAMSIZ]byte
		data *ethtoolSettings
		_    [24]byte
	}{data: settings}
	copy(request.name[:], name)
	for _, settings.command = range [...]uint32{unix.ETHTOOL_GSET, unix.ETHTOOL_SSET} {
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
			return os.NewSyscallError("ethtool", errno)
		}
		settings.speedLow, settings.speedHigh = uint16(mbps), uint16(mbps>>16)
	}
	return nil
}

// setRunning stands in for the carrier where the kernel cannot switch that. Bridges and routing
// daemons take a dormant device for one without a carrier; the kernel's own routes do not.
func setRunning(index int, running bool) error {
	state := netlink.LinkOperState(netlink.OperDormant)
	if running {
		state = netlink.OperUp
	}
	return setLinkAttribute(index, nl.NewRtAttr(unix.IFLA_OPERSTATE, nl.Uint8Attr(uint8(state))))
}

func setLinkAttribute(index int, attribute *nl.RtAttr) error {
	message := nl.NewIfInfomsg(unix.AF_UNSPEC)
	message.Index = int32(index)
	request := nl.NewNetlinkRequest(unix.RTM_SETLINK, unix.NLM_F_ACK)
	request.AddData(message)
	request.AddData(attribute)
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	return err
}

// Unanswered returns a neighbour whose Ethernet address the host has asked for in vain, if there is one.
// Any goroutine may call it, and it may wait for the kernel.
func (i *Interface) Unanswered() (neighbour netip.Addr) {
	_ = i.keeper.do(func() error { // without a list there is none
		neighbours, err := netlink.NeighList(i.keeper.index, netlink.FAMILY_ALL)
		for _, n := range neighbours {
			if n.State&(netlink.NUD_FAILED|netlink.NUD_INCOMPLETE) != 0 {
				neighbour, _ = netip.AddrFromSlice(n.IP)
			}
		}
		return err
	})
	return neighbour.Unmap()
}
