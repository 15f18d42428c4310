package hwio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/go-zeromq/zmq4"
	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/mmsg"
)

const (
	maxZMQSubscribers = 16
	// zmqStallLimit is how long one subscriber may hold up the others.
	zmqStallLimit = time.Second
)

func listenZMQ(ctx context.Context, endpoint string) (net.Listener, error) {
	network, address := splitZMQ(endpoint)
	config := net.ListenConfig{KeepAliveConfig: tcpProbes}
	config.SetMultipathTCP(false) // it lacks the socket options
	listener, err := config.Listen(ctx, network, address)
	if network == "unix" && errors.Is(err, syscall.EADDRINUSE) && isAbandonedSocket(ctx, address) && os.Remove(address) == nil {
		return config.Listen(ctx, network, address)
	}
	return listener, err
}

// isAbandonedSocket reports whether path is what a crash has left.
func isAbandonedSocket(ctx context.Context, path string) bool {
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeSocket {
		return false
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if err == nil {
		conn.Close()
	}
	return errors.Is(err, syscall.ECONNREFUSED)
}

func (m *zmqModem) acceptSubscribers() {
	places := make(chan struct{}, maxZMQSubscribers)
	for m.life.Err() == nil {
		socket, err := m.listener.Accept()
		if err != nil {
			_ = pause(m.life, filePollInterval) // closed, or out of descriptors
			continue
		}
		select {
		case places <- struct{}{}:
			m.running.Go(func() { m.serve(socket); <-places })
		default:
			socket.Close()
		}
	}
}

// serve lists a subscriber until it leaves. Each gets every message, and picks its topics itself.
func (m *zmqModem) serve(socket net.Conn) {
	defer socket.Close()
	defer context.AfterFunc(m.life, func() { socket.Close() })()
	if raw, err := socket.(syscall.Conn).SyscallConn(); err == nil {
		_ = mmsg.SetOption(raw, unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, tcpUnsentBytes) // ipc has no such option
	}
	conn, err := greetZMQ(socket, zmq4.Pub)
	if err != nil {
		m.publishFault.Store(&err)
		return
	}
	m.publishFault.Store(nil)
	m.mu.Lock()
	m.subscribers = append(slices.Clone(m.subscribers), conn)
	m.mu.Unlock()
	_, _ = io.Copy(io.Discard, socket) // however it ends, the subscriber has left
	m.mu.Lock()
	defer m.mu.Unlock()
	m.subscribers = slices.DeleteFunc(slices.Clone(m.subscribers), func(other *zmqConn) bool { return other == conn })
}

func (m *zmqModem) currentSubscribers() []*zmqConn {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.subscribers
}

func (m *zmqModem) Write(data []byte, ends []int) error {
	subscribers := m.currentSubscribers()
	if len(subscribers) == 0 {
		m.Sending("no_peer", len(ends))
	}
	for _, conn := range subscribers {
		if m.publish(conn, data, ends) != nil {
			conn.socket.Close()
			m.Sending("frame_unwritten", len(ends))
		}
	}
	if m.life.Err() != nil {
		return fmt.Errorf("%v: %w", m.spec, os.ErrClosed)
	}
	return nil
}

// publish waits for a lone subscriber as long as it takes, which paces an unpaced link.
func (m *zmqModem) publish(conn *zmqConn, data []byte, ends []int) error {
	for rest := conn.encode(data, ends); ; {
		_ = conn.socket.SetWriteDeadline(time.Now().Add(zmqStallLimit)) // it fails only where Write will
		n, err := conn.socket.Write(rest)
		if rest = rest[n:]; !errors.Is(err, os.ErrDeadlineExceeded) || n == 0 && len(m.currentSubscribers()) > 1 {
			return err
		}
	}
}
