package hwio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"
	"time"

	"spacegw/hwio/internal/drops"
	"spacegw/hwio/internal/mmsg"
)

// DefaultEtherType is the first of IEEE 802's two EtherTypes for local experiments.
const DefaultEtherType = 0x88B5

// rawLookEvery is how often the device is looked at. The socket is not told when it
// loses its carrier or changes its address.
const rawLookEvery = 200 * time.Millisecond

// MAC is an Ethernet address.
type MAC [6]byte

var broadcastMAC = MAC{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}

func (a MAC) String() string { return net.HardwareAddr(a[:]).String() }
func (a MAC) isGroup() bool  { return a[0]&1 != 0 }

// Raw is a modem that is reached by bare Ethernet packets. Frames are cut and joined
// to fill the device's MTU, and arrive whole or not at all.
//
// It is a Stamper, where a frame has the time of its first packet.
//
// It is a DropCounter. Its reasons when sending are device_queue_full; when receiving,
// wrong_source, socket_overflow, truncated and malformed_packet, all of which count
// packets, and incomplete_frame and too_big, which count frames.
type Raw struct {
	Device string
	// Peer is where packets go, and, unless it is a group address, the only source
	// that is accepted. Zero is broadcast.
	Peer MAC
	// EtherType is DefaultEtherType if it is 0.
	EtherType uint16
	// MTU lowers the device's own, for a far end that takes less.
	MTU int
}

func (r Raw) etherType() uint16 { return cmp.Or(r.EtherType, DefaultEtherType) }
func (r Raw) peer() MAC         { return cmp.Or(r.Peer, broadcastMAC) }

// Traits implements Spec.
func (r Raw) Traits() Traits {
	claim := fmt.Sprintf("EtherType %#04x on %s to %v", r.etherType(), r.Device, r.peer())
	return Traits{Datagrams: true, MaxFrameBytes: maxFrameBytes, Claims: []string{claim}}
}

func (r Raw) String() string {
	return fmt.Sprintf("raw %s to %v, EtherType %#04x", r.Device, r.peer(), r.etherType())
}

// Open implements Spec. The device must be up and have its carrier.
func (r Raw) Open(context.Context) (Modem, error) {
	socket, err := openPacketSocket(r)
	if err != nil {
		return nil, r.explain(err)
	}
	mtu := min(socket.opened.mtu, cmp.Or(r.MTU, maxRawMTU), maxRawMTU)
	if mtu < minRawMTU {
		return nil, errors.Join(fmt.Errorf("%v: an MTU of %d is too small; use %d or more", r, mtu, minRawMTU), socket.Close())
	}
	m := &rawModem{spec: r, socket: socket, writer: mmsg.NewWriter(socket.raw)}
	m.packer = newRawPacker(r.peer(), socket.opened.address, r.etherType(), mtu)
	m.reader = mmsg.NewReader(socket.raw, ethernetHeaderBytes+maxRawMTU, &m.Counter)
	m.stamps = newSocketStamps(socket.raw, r.Device, nil)
	m.unpacker.lost = &m.Counter
	return m, nil
}

func (r Raw) explain(err error) error {
	remedy := ""
	switch {
	case errors.Is(err, fs.ErrPermission):
		remedy = "; a raw socket needs root or CAP_NET_RAW"
	case errors.Is(err, syscall.ENODEV), errors.Is(err, syscall.ENXIO):
		remedy = "; `ip link` lists the devices"
	case errors.Is(err, syscall.ENETDOWN):
		remedy = "; check the cable, and that the device is up"
	}
	return fmt.Errorf("%v: %w%s", r, rootCause(err), remedy)
}

type rawModem struct {
	drops.Counter
	spec   Raw
	socket *packetSocket
	stamps *socketStamps

	reader   *mmsg.Reader
	unpacker rawUnpacker

	writer *mmsg.Writer
	packer *rawPacker
	oneEnd [1]int
}

func (m *rawModem) Read() ([]Chunk, error) {
	m.unpacker.startBatch()
	for len(m.unpacker.chunks) == 0 {
		messages, err := m.reader.Read()
		if err != nil {
			if err := m.faultBehind(err); err != nil {
				return nil, m.spec.explain(err)
			}
		}
		for i := range messages {
			m.accept(&messages[i])
		}
	}
	return m.unpacker.chunks, nil
}

// faultBehind returns nil if reading can go on after err.
func (m *rawModem) faultBehind(err error) error {
	if fault := m.socket.checkDevice(); fault != nil || errors.Is(err, os.ErrDeadlineExceeded) {
		return fault
	}
	if _, fromSocket := errors.AsType[syscall.Errno](err); fromSocket {
		return err
	}
	// A stamp met a full send buffer, and Go's poller will not wait until the next event.
	time.Sleep(time.Millisecond)
	return nil
}

func (m *rawModem) accept(message *mmsg.Message) {
	packet := message.Data
	if peer := m.spec.peer(); !peer.isGroup() && (len(packet) < ethernetHeaderBytes || MAC(packet[sourceOffset:]) != peer) {
		m.Receiving("wrong_source", 1)
		return
	}
	m.unpacker.unpack(packet, m.stamps.arrival(message))
}

func (m *rawModem) Write(data []byte, ends []int) error {
	data, ends = m.packer.pack(data, ends)
	for start := 0; len(ends) > 0; {
		packets, err := m.writer.Send(mmsg.Address{}, data, start, ends)
		if errors.Is(err, syscall.ENOBUFS) {
			m.Sending("device_queue_full", packets)
		} else if err != nil {
			return m.spec.explain(err)
		}
		start, ends = ends[packets-1], ends[packets:]
	}
	return nil
}

func (m *rawModem) StartStamps() StampSource { return m.stamps.start() }

func (m *rawModem) WriteStamped(frame []byte) (Stamp, error) {
	m.oneEnd[0] = len(frame)
	return m.stamps.departure(func() error { return m.Write(frame, m.oneEnd[:]) })
}

func (m *rawModem) Close() error { return closeAgain(m.socket) }
