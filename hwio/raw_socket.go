package hwio

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// packetSocket is an AF_PACKET socket on one device, whose reads time out every rawLookEvery.
type packetSocket struct {
	*device
	name    string
	opened  deviceState
	netlink *netlink.Handle // of the socket's network namespace
	asking  sync.Mutex      // keeps Close from a question through it
}

// deviceState is what a socket and its packets were fitted to.
type deviceState struct {
	index, mtu int
	address    MAC
	// enslaved says that a bridge or a bond takes the device's packets.
	enslaved bool
}

func openPacketSocket(r Raw) (*packetSocket, error) {
	// With no protocol it receives nothing until the filter is in place.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	d, err := newDevice(os.NewFile(uintptr(fd), r.Device))
	if err != nil {
		return nil, err
	}
	s := &packetSocket{device: d, name: r.Device}
	if s.netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	if err := cmp.Or(s.bind(fd, r), s.SetReadDeadline(time.Now().Add(rawLookEvery))); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *packetSocket) Close() error {
	s.asking.Lock()
	defer s.asking.Unlock()
	s.netlink.Close()
	return s.device.Close()
}

func (s *packetSocket) bind(fd int, r Raw) (err error) {
	if s.opened, err = s.askDevice(); err != nil {
		return err
	}
	filter, protocol := rawFilter(s.opened.address), r.etherType()
	if s.opened.enslaved {
		// Only a socket for every protocol sees packets before the bridge does.
		filter, protocol = append(etherTypeFilter(protocol), filter...), unix.ETH_P_ALL
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if err := unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &program); err != nil {
		return err
	}
	if peer := r.peer(); peer.isGroup() && peer != broadcastMAC {
		group := unix.PacketMreq{Ifindex: int32(s.opened.index), Type: unix.PACKET_MR_MULTICAST, Alen: uint16(len(peer))}
		copy(group.Address[:], peer[:])
		if err := unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &group); err != nil {
			return err
		}
	}
	networkOrder := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, protocol))
	return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: networkOrder, Ifindex: s.opened.index})
}

// rawFilter passes what is addressed to this host or to a group. It drops what a
// promiscuous device overhears, and our own packets, even if the network reflects them.
func rawFilter(own MAC) []unix.SockFilter {
	const (
		packetType = 0xFFFFF000 + 4 // SKF_AD_OFF + SKF_AD_PKTTYPE
		loadWord   = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		loadHalf   = unix.BPF_LD | unix.BPF_H | unix.BPF_ABS
	)
	return []unix.SockFilter{
		{Code: loadWord, K: packetType},
		{Code: unix.BPF_JMP | unix.BPF_JGT, K: unix.PACKET_MULTICAST, Jt: 5},
		{Code: loadWord, K: sourceOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ, K: binary.BigEndian.Uint32(own[:]), Jf: 2},
		{Code: loadHalf, K: sourceOffset + 4},
		{Code: unix.BPF_JMP | unix.BPF_JEQ, K: uint32(binary.BigEndian.Uint16(own[4:])), Jt: 1},
		{Code: unix.BPF_RET, K: 0xFFFFFFFF},
		{Code: unix.BPF_RET, K: 0},
	}
}

// etherTypeFilter drops packets of a VLAN or of another type, and leaves the others to what follows it.
func etherTypeFilter(etherType uint16) []unix.SockFilter {
	const (
		hasVLANTag      = 0xFFFFF000 + 48 // SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT
		etherTypeOffset = 12
	)
	return []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: hasVLANTag},
		{Code: unix.BPF_JMP | unix.BPF_JEQ, K: 0, Jf: 2},
		{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_ABS, K: etherTypeOffset},
		{Code: unix.BPF_JMP | unix.BPF_JEQ, K: uint32(etherType), Jt: 1},
		{Code: unix.BPF_RET, K: 0},
	}
}

// interfaceRequest is struct ifreq of linux/if.h.
type interfaceRequest struct {
	name   [unix.IFNAMSIZ]byte
	answer [24]byte
}

// askDevice asks through the socket, and so in the socket's network namespace.
func (s *packetSocket) askDevice() (state deviceState, err error) {
	s.asking.Lock()
	defer s.asking.Unlock()
	var request interfaceRequest
	if copy(request.name[:], s.name) == len(request.name) {
		return state, syscall.ENODEV
	}
	ask := func(question uintptr) []byte {
		if err == nil {
			err = ioctl(s.device, question, &request)
		}
		return request.answer[:]
	}
	state.index = int(binary.NativeEndian.Uint32(ask(unix.SIOCGIFINDEX)))
	state.mtu = int(binary.NativeEndian.Uint32(ask(unix.SIOCGIFMTU)))
	flags := binary.NativeEndian.Uint16(ask(unix.SIOCGIFFLAGS))
	hardware := ask(unix.SIOCGIFHWADDR)
	state.address = MAC(hardware[2:])
	switch {
	case err != nil:
	case binary.NativeEndian.Uint16(hardware) != unix.ARPHRD_ETHER:
		err = errors.New("it is not an Ethernet device")
	case flags&unix.IFF_RUNNING == 0:
		err = syscall.ENETDOWN
	default:
		var link netlink.Link
		if link, err = s.netlink.LinkByIndex(state.index); err != nil {
			return state, syscall.ENODEV
		}
		state.enslaved = link.Attrs().MasterIndex != 0
	}
	return state, err
}

// checkDevice returns an error if the socket must be opened anew, and sets the next deadline.
func (s *packetSocket) checkDevice() error {
	state, err := s.askDevice()
	if err != nil {
		return err
	}
	if state.enslaved != s.opened.enslaved {
		return errors.New("the device has joined or left a bridge")
	}
	if state != s.opened {
		return fmt.Errorf("the device has changed: its address is now %v and its MTU %d", state.address, state.mtu)
	}
	return s.SetReadDeadline(time.Now().Add(rawLookEvery))
}
