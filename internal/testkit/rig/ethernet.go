package rig

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// PacketSocket sends and receives whole Ethernet frames on one device.
type PacketSocket struct {
	t    testing.TB
	file *os.File
}

// PacketSocket opens a packet socket on one of the host's devices, until the test ends.
func (h *Host) PacketSocket(device string) *PacketSocket {
	h.t.Helper()
	file := open(h, func() (*os.File, error) {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return nil, err
		}
		if err := bindPacketSocket(fd, device); err != nil {
			unix.Close(fd)
			return nil, err
		}
		return os.NewFile(uintptr(fd), device), nil
	})
	return &PacketSocket{t: h.t, file: file}
}

func bindPacketSocket(fd int, device string) error {
	found, err := net.InterfaceByName(device)
	if err != nil {
		return err
	}
	for _, option := range []int{unix.PACKET_AUXDATA, unix.PACKET_IGNORE_OUTGOING} {
		if err := unix.SetsockoptInt(fd, unix.SOL_PACKET, option, 1); err != nil {
			return err
		}
	}
	everything := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: found.Index})
}

func (s *PacketSocket) setOption(level, option, value int) {
	conn, err := s.file.SyscallConn()
	Must(s.t, err)
	Must(s.t, conn.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, value) }))
	Must(s.t, err)
}

// Send sends one frame.
func (s *PacketSocket) Send(frame []byte) {
	s.t.Helper()
	_, err := s.file.Write(frame)
	Must(s.t, err)
}

// ReceiveFrom returns the next frame with this source address, VLAN tag included.
func (s *PacketSocket) ReceiveFrom(source net.HardwareAddr) []byte {
	s.t.Helper()
	Must(s.t, s.file.SetReadDeadline(time.Now().Add(Patience)))
	for {
		if frame := s.receive(); len(frame) >= 12 && bytes.Equal(frame[6:12], source) {
			return frame
		}
	}
}

func (s *PacketSocket) receive() []byte {
	s.t.Helper()
	conn, err := s.file.SyscallConn()
	Must(s.t, err)
	frame, control := make([]byte, 1<<16), make([]byte, 128)
	var n, controlLen int
	Must(s.t, conn.Read(func(fd uintptr) bool {
		n, controlLen, _, _, err = unix.Recvmsg(int(fd), frame, control, 0)
		return !errors.Is(err, unix.EAGAIN)
	}))
	Must(s.t, err)
	_, data, _, err := unix.ParseOneSocketControlMessage(control[:controlLen])
	Must(s.t, err)
	// The kernel takes the outer tag off, and reports it beside the frame.
	var aux unix.TpacketAuxdata
	_, err = binary.Decode(data, binary.NativeEndian, &aux)
	Must(s.t, err)
	if aux.Status&unix.TP_STATUS_VLAN_VALID == 0 {
		return frame[:n]
	}
	tag := binary.BigEndian.AppendUint32(nil, uint32(aux.Vlan_tpid)<<16|uint32(aux.Vlan_tci))
	return slices.Insert(frame[:n], 12, tag...)
}
