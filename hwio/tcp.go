package hwio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/mmsg"
)

const (
	// tcpDialTimeout leaves room for one lost SYN. A fresh attempt beats the kernel's back-off.
	tcpDialTimeout = 2500 * time.Millisecond
	// tcpYieldAfter is how long a peer must be silent before a waiting one replaces it.
	tcpYieldAfter = 500 * time.Millisecond
	// tcpAnswerWithin is how long a peer may leave resends and probes unanswered.
	tcpAnswerWithin = 5 * time.Second
	tcpLookEvery    = 250 * time.Millisecond
	// tcpUnsentBytes keeps the backlog in the link's own queue, not in the socket.
	tcpUnsentBytes = 32 << 10
)

// tcpProbes finds a peer that has vanished from a connection on which nothing is sent.
var tcpProbes = net.KeepAliveConfig{Enable: true, Idle: time.Second, Interval: time.Second, Count: 5}

// TCP is a modem that is a TCP connection. It needs either Listen or Connect.
// Each opening is one connection, and Read ends with io.EOF when the peer closes it.
//
// The listening socket is kept from one opening to the next, until the context
// given to Open ends, so a peer that comes back at once is never refused. A second
// peer waits until the first has left or has been silent for half a second.
type TCP struct {
	// Listen is the "host:port" to wait on; the host may be left out.
	Listen string
	// Connect is the "host:port" to call.
	Connect string
	// Timeout ends a connection whose peer has taken nothing for so long. With 0,
	// a peer may stall for as long as it answers. A slow reader needs that: its kernel
	// takes nothing until much of its buffer is free.
	Timeout time.Duration

	mu       sync.Mutex
	listener *tcpListener
}

// Traits implements Spec.
func (t *TCP) Traits() Traits {
	host, port, err := net.SplitHostPort(t.Listen)
	if err != nil || port == "0" {
		return Traits{}
	}
	claim := "TCP port " + port
	if !isWildcard(host) {
		claim += " of " + host
	}
	return Traits{Claims: []string{claim}}
}

func (t *TCP) String() string {
	if t.Listen != "" {
		return "tcp listening on " + t.Listen
	}
	return "tcp to " + t.Connect
}

// Open implements Spec. With Listen it waits for a peer.
func (t *TCP) Open(ctx context.Context) (Modem, error) {
	m := &tcpModem{spec: t}
	var err error
	switch {
	case (t.Listen == "") == (t.Connect == ""):
		return nil, errors.New("tcp: give either an address to listen on or one to connect to")
	case t.Listen != "":
		if m.listener, err = t.listen(ctx); err == nil {
			m.conn, err = m.listener.accept(ctx)
		}
	default:
		m.conn, err = t.dial(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("%v: %w", t, err)
	}
	if raw, err := m.conn.SyscallConn(); err == nil {
		// The connection works without either.
		_ = mmsg.SetOption(raw, unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, tcpUnsentBytes)
		_ = mmsg.SetOption(raw, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(t.Timeout.Milliseconds()))
	}
	m.buffer = newStreamBuffer(streamReadBytes)
	m.watchdog = startWatchdog(tcpLookEvery, m.conn, m.checkAnswers)
	return m, nil
}

func (t *TCP) dial(ctx context.Context) (*net.TCPConn, error) {
	dialer := net.Dialer{Timeout: tcpDialTimeout, KeepAliveConfig: tcpProbes}
	conn, err := dialer.DialContext(ctx, "tcp", t.Connect)
	if err != nil {
		return nil, fmt.Errorf("%w; check that the other program runs and listens there", rootCause(err))
	}
	return conn.(*net.TCPConn), nil
}

// listen returns the listener of an earlier opening, if its context lasts.
func (t *TCP) listen(ctx context.Context) (*tcpListener, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.listener != nil && !t.listener.closeIfEnded() {
		return t.listener, nil
	}
	config := net.ListenConfig{KeepAliveConfig: tcpProbes}
	config.SetMultipathTCP(false) // it lacks the socket options
	socket, err := config.Listen(ctx, "tcp", t.Listen)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("%w; stop the program that has the port, or choose another", syscall.EADDRINUSE)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return nil, fmt.Errorf("%w; no interface of this host has that address", syscall.EADDRNOTAVAIL)
	case errors.Is(err, syscall.EACCES):
		return nil, fmt.Errorf("%w; a port below 1024 needs CAP_NET_BIND_SERVICE", syscall.EACCES)
	case err != nil:
		return nil, err
	}
	context.AfterFunc(ctx, func() { socket.Close() })
	t.listener = &tcpListener{TCPListener: socket.(*net.TCPListener), life: ctx}
	return t.listener, nil
}

type tcpListener struct {
	*net.TCPListener
	life context.Context
}

// closeIfEnded frees the port now, so that whoever ended the context can use it again.
func (l *tcpListener) closeIfEnded() bool {
	ended := l.life.Err() != nil
	if ended {
		l.Close()
	}
	return ended
}

func (l *tcpListener) accept(ctx context.Context) (*net.TCPConn, error) {
	_ = l.SetDeadline(time.Time{}) // it fails only where AcceptTCP will
	defer context.AfterFunc(ctx, func() { _ = l.SetDeadline(time.Now()) })()
	conn, err := l.AcceptTCP()
	if err != nil && (l.closeIfEnded() || ctx.Err() != nil) {
		return nil, errors.Join(ctx.Err(), l.life.Err())
	}
	return conn, err
}

func (l *tcpListener) hasCaller() (waiting bool) {
	if raw, err := l.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { waiting = pollNow(fd)&unix.POLLIN != 0 }) // a closed listener has none
	}
	return waiting
}

// pollNow returns the events that are pending for a reader of fd.
func pollNow(fd uintptr) int16 {
	fds := [1]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
	for {
		if _, err := unix.Poll(fds[:], 0); !errors.Is(err, unix.EINTR) {
			return fds[0].Revents
		}
	}
}

type tcpModem struct {
	spec     *TCP
	conn     *net.TCPConn
	listener *tcpListener // nil on the calling side
	buffer   streamBuffer

	watchdog *watchdog
	// answeredAt is when the watchdog last found nothing that waits for an answer.
	answeredAt time.Time
}

// checkAnswers finds a peer that has vanished while there is data for it. TCP_USER_TIMEOUT
// would also end a connection whose peer answers that it has no room.
func (m *tcpModem) checkAnswers(context.Context) error {
	var info *unix.TCPInfo
	if raw, err := m.conn.SyscallConn(); err == nil && m.spec.Timeout == 0 {
		_ = raw.Control(func(fd uintptr) { info, _ = unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO) })
	}
	if info == nil || info.Retransmits == 0 && info.Probes == 0 || m.answeredAt.IsZero() {
		m.answeredAt = time.Now()
		return nil
	}
	if min(time.Since(m.answeredAt), time.Duration(info.Last_ack_recv)*time.Millisecond) > tcpAnswerWithin {
		return syscall.ETIMEDOUT
	}
	return nil
}

func (m *tcpModem) explain(err error) error {
	if err = rootCause(m.watchdog.explain(err)); m.spec.Timeout > 0 && errors.Is(err, syscall.ETIMEDOUT) {
		return fmt.Errorf("%v: %w; if the far end is only slow to read, remove `timeout`", m.spec, err)
	}
	return fmt.Errorf("%v: %w", m.spec, err)
}

// Inspect implements Inspector.
func (m *tcpModem) Inspect() Condition {
	return Condition{Local: m.conn.LocalAddr().String(), Peer: m.conn.RemoteAddr().String()}
}

func (m *tcpModem) Read() ([]Chunk, error) {
	for {
		if m.listener != nil {
			_ = m.conn.SetReadDeadline(time.Now().Add(tcpYieldAfter)) // it fails only where Read will
		}
		n, err := m.conn.Read(m.buffer.bytes)
		switch {
		case n > 0:
			return m.buffer.filled(n), nil
		case errors.Is(err, io.EOF):
			err = endOfStream("the far end closed the connection")
		case !errors.Is(err, os.ErrDeadlineExceeded):
		case m.listener.hasCaller():
			err = endOfStream("the far end fell silent, and a new connection takes its place")
		default:
			continue
		}
		return nil, m.explain(err)
	}
}

func (m *tcpModem) Write(data []byte, ends []int) error {
	if _, err := m.conn.Write(joined(data, ends)); err != nil {
		return m.explain(err)
	}
	return nil
}

func (m *tcpModem) Close() error {
	m.watchdog.stop()
	if m.listener != nil {
		m.listener.closeIfEnded()
	}
	return closeAgain(m.conn)
}
