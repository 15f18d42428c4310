package hwio

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/drops"
	"spacegw/hwio/internal/mmsg"
	"spacegw/internal/modemstamp"
)

// UDP is a modem that is reached by UDP. It needs Local, Remote or both.
//
// It fails, to be opened again, when its interface is made anew or Remote's name moves.
//
// It is an Inspector and a DropCounter. Its reasons when sending are no_peer, refused, unreachable,
// prohibited, too_big and device_queue_full; when receiving, wrong_source,
// socket_overflow, truncated and no_stamp_header. What ICMP reports, and socket_overflow, are lower
// bounds: one report can stand for a run of datagrams.
type UDP struct {
	// Local is the "host:port" to receive on; the host may be left out, or be a
	// multicast group. Without Local the system picks a port.
	Local string
	// Remote is the "host:port" to send to. Datagrams are accepted from any port of
	// that host or, if it is a multicast or broadcast address, from any other
	// sender. Without Remote they are accepted from anyone, and frames go to the
	// latest sender.
	Remote string
	// MaxDatagramBytes makes the modem a byte stream, cut into datagrams of at most
	// this size. With 0, each frame is one datagram.
	MaxDatagramBytes int
	// FitMTU makes the modem a byte stream that IP never fragments. Frames that the path's
	// MTU holds are one datagram each, and others are cut. It replaces MaxDatagramBytes.
	FitMTU bool
	// Stamps chooses who takes timestamps. StampNone takes the card if it is set to stamp
	// every packet, and else the kernel. StampNIC sets it so. With StampModem, every datagram
	// begins with the header of docs/reference/ranging.md, which counts towards MaxDatagramBytes.
	Stamps StampSource
}

func (u UDP) headerBytes() int {
	if u.Stamps == StampModem {
		return modemstamp.HeaderBytes
	}
	return 0
}

// Traits implements Spec.
func (u UDP) Traits() Traits {
	var traits Traits
	if u.MaxDatagramBytes == 0 && !u.FitMTU {
		traits.Datagrams, traits.MaxFrameBytes = true, mmsg.MaxUDPBytes-u.headerBytes()
	}
	if host, port, err := splitUDP(u.Local); err == nil && port != 0 {
		claim := fmt.Sprint("UDP port ", port)
		if !isWildcard(host) {
			claim += " of " + host
		}
		traits.Claims = []string{claim}
	}
	return traits
}

func (u UDP) String() string {
	name := "udp"
	if u.Local != "" {
		name += " " + u.Local
	}
	if u.Remote != "" {
		name += " to " + u.Remote
	}
	return name
}

// validate finds the mistakes that show without opening a socket or looking up a name.
func (u UDP) validate() error {
	if u.Local == "" && u.Remote == "" {
		return errors.New("give a local address, a remote address or both")
	}
	if most := u.MaxDatagramBytes; most != 0 && (most <= u.headerBytes() || most > mmsg.MaxUDPBytes) {
		return fmt.Errorf("a datagram cannot hold %d bytes: use %d to %d", most, u.headerBytes()+1, mmsg.MaxUDPBytes)
	}
	if _, _, err := splitUDP(u.Local); err != nil {
		return fmt.Errorf("local address: %w", err)
	}
	host, port, err := splitUDP(u.Remote)
	if err != nil {
		return fmt.Errorf("remote address: %w", err)
	}
	if u.Remote != "" && (isWildcard(host) || port == 0) {
		return errors.New("the remote address needs a host and a port, as in 192.0.2.2:7001")
	}
	return nil
}

// Open implements Spec. It does not wait for a peer.
func (u UDP) Open(ctx context.Context) (Modem, error) {
	m, err := u.open(ctx)
	if err != nil {
		return nil, fmt.Errorf("%v: %w", u, err)
	}
	if u.Stamps == StampModem {
		return newStampingModem(m), nil
	}
	return m, nil
}

func (u UDP) open(ctx context.Context) (*udpModem, error) {
	if err := u.validate(); err != nil {
		return nil, err
	}
	path, err := u.resolve(ctx)
	if err != nil {
		return nil, err
	}
	probe, err := path.newProbe()
	if err != nil {
		return nil, err
	}
	m, err := u.openSocket(ctx, path)
	if err != nil {
		return nil, errors.Join(err, probe.socket.Close())
	}
	m.probe = probe
	m.refreshRoute()
	m.watchdog = startWatchdog(udpLookEvery, m.conn, m.checkPath)
	return m, nil
}

func (u UDP) openSocket(ctx context.Context, path *udpPath) (*udpModem, error) {
	conn, err := path.listen(ctx)
	if err != nil {
		return nil, err
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	// Without GRO, datagrams arrive singly.
	_ = mmsg.SetOption(raw, unix.SOL_UDP, unix.UDP_GRO, 1)
	if u.FitMTU {
		// A socket takes the option of each family that it serves.
		_ = mmsg.SetOption(raw, unix.SOL_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DO)
		_ = mmsg.SetOption(raw, unix.SOL_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_DO)
	}

	m := &udpModem{spec: u, path: path, conn: conn, writer: mmsg.NewWriter(raw), lookedUpAt: time.Now()}
	m.bound = conn.LocalAddr().(*net.UDPAddr).AddrPort()
	m.known = udpKnowledge{peer: path.destination, isOwn: map[netip.Addr]bool{}}
	m.reader = mmsg.NewReader(raw, 1<<16, &m.Counter)
	askForICMP(raw)
	m.stamps = newSocketStamps(raw, path.deviceName(), m.countICMP)
	if u.Stamps == StampNIC {
		if err := m.stamps.nicStamps(true); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	return m, nil
}

type udpModem struct {
	drops.Counter
	spec   UDP
	path   *udpPath
	conn   *net.UDPConn
	bound  netip.AddrPort
	stamps *socketStamps

	probe      *routeProbe
	watchdog   *watchdog
	lookedUpAt time.Time   // the watchdog's
	heard      atomic.Bool // since the watchdog looked

	reader *mmsg.Reader
	chunks []Chunk

	writer *mmsg.Writer
	single [1]int // the end of a lone frame
	cuts   []int  // the ends of the datagrams of a byte stream

	mu    sync.Mutex
	known udpKnowledge
}

func (m *udpModem) Read() ([]Chunk, error) {
	m.chunks = m.chunks[:0]
	for len(m.chunks) == 0 {
		messages, err := m.reader.Read()
		if err != nil && !m.survivesRead(err) {
			return nil, fmt.Errorf("%v: receive: %w", m.spec, m.watchdog.explain(err))
		}
		for i := range messages {
			m.accept(&messages[i])
		}
		if len(messages) > 0 && !m.path.remote.IsValid() {
			m.mu.Lock()
			m.known.peer = *messages[len(messages)-1].From
			m.mu.Unlock()
		}
	}
	m.heard.Store(true)
	return m.chunks, nil
}

// survivesRead reports whether err only announces ICMP reports, and collects them.
func (m *udpModem) survivesRead(err error) bool {
	if errors.Is(err, net.ErrClosed) {
		return false
	}
	m.stamps.reports.Collect()
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return dropReason(errno) != ""
	}
	// Go's poller refuses to wait on a socket whose last event was an error alone,
	// as when a report meets a full send buffer. The next event ends that.
	time.Sleep(time.Millisecond)
	return true
}

func (m *udpModem) accept(message *mmsg.Message) {
	switch {
	case m.isEcho(message.From):
	case !m.path.admits(message.From.IP()):
		m.countStranger(message)
	case m.spec.FitMTU && m.spec.Stamps != StampModem:
		// What the kernel has joined stays in one piece, so that the decoder need not copy it.
		m.chunks = append(m.chunks, Chunk{Data: message.Data, Stamp: m.stamps.arrival(message)})
	default:
		stamp := m.stamps.arrival(message)
		for data := message.Data; len(data) > 0; {
			n := min(len(data), message.SegmentBytes)
			m.chunks = append(m.chunks, Chunk{Data: data[:n:n], Stamp: stamp})
			data = data[n:]
		}
	}
}

func (m *udpModem) TakeDrops(count func(sending bool, reason string, n uint64)) {
	m.stamps.reports.Collect()
	m.Counter.TakeDrops(count)
}

func (m *udpModem) Close() error {
	m.watchdog.stop()
	return errors.Join(closeAgain(m.conn), closeAgain(m.probe.socket))
}
