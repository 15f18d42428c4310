package demo

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// tally is what one end of a transfer saw.
type tally struct {
	bytes  int64
	digest [sha256.Size]byte
}

// pace is how fast a transfer went. TCP's slow start lies in the first half of the sending time.
type pace struct {
	took          time.Duration
	secondHalfBps float64
}

// meteredConn counts what is read between two times.
type meteredConn struct {
	net.Conn
	from, until time.Time
	bytes       int
}

func (c *meteredConn) Read(data []byte) (int, error) {
	n, err := c.Conn.Read(data)
	if now := time.Now(); now.After(c.from) && now.Before(c.until) {
		c.bytes += n
	}
	return n, err
}

// transfer sends random bytes over TCP, up to a size or a time, and checks that just those arrive.
func transfer(ctx context.Context, from, to *gateway, size int64, sendingTime time.Duration) (tally, pace, error) {
	sender, receiver, err := connect(ctx, from, to)
	if err != nil {
		return tally{}, pace{}, err
	}
	began := time.Now()
	metered := &meteredConn{Conn: receiver, from: began.Add(sendingTime / 2), until: began.Add(sendingTime)}
	_ = sender.SetWriteDeadline(metered.until) // a closed connection fails the copy too
	received, err := stream(ctx, sender, metered, size)
	return received, pace{time.Since(began), 8 * float64(metered.bytes) / (sendingTime / 2).Seconds()}, err
}

// preferCubic asks for Linux's usual congestion control, so that machines agree. One that lacks it keeps its own.
func preferCubic(_, _ string, conn syscall.RawConn) error {
	return conn.Control(func(fd uintptr) { _ = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, "cubic") })
}

func connect(ctx context.Context, from, to *gateway) (sender, receiver net.Conn, err error) {
	var listener net.Listener
	if err := to.namespace.Do(func() (err error) {
		listener, err = net.Listen("tcp4", to.tapAddress+":0")
		return err
	}); err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	if err := from.namespace.Do(func() (err error) {
		sender, err = (&net.Dialer{Control: preferCubic}).DialContext(ctx, "tcp4", listener.Addr().String())
		return err
	}); err != nil {
		return nil, nil, err
	}
	if receiver, err = listener.Accept(); err != nil {
		return nil, nil, errors.Join(err, sender.Close())
	}
	return sender, receiver, nil
}

// stream closes both connections.
func stream(ctx context.Context, sender, receiver net.Conn, size int64) (tally, error) {
	defer context.AfterFunc(ctx, func() { sender.Close(); receiver.Close() })()
	var sent tally
	sendErr := make(chan error)
	go func() {
		var err error
		if sent, err = copyAndTally(sender, io.LimitReader(rand.NewChaCha8([32]byte{}), size)); errors.Is(err, os.ErrDeadlineExceeded) {
			err = nil
		}
		sendErr <- errors.Join(err, sender.Close())
	}()
	received, err := copyAndTally(io.Discard, receiver)
	receiver.Close()
	if err := errors.Join(err, <-sendErr); err != nil {
		return tally{}, err
	}
	if received != sent {
		return tally{}, fmt.Errorf("the data was damaged: sent %d bytes with SHA-256 %x, received %d with %x",
			sent.bytes, sent.digest, received.bytes, received.digest)
	}
	return received, nil
}

// copyAndTally counts exactly what to accepted, also of a write that is cut short.
func copyAndTally(to io.Writer, from io.Reader) (t tally, err error) {
	hash, buffer := sha256.New(), make([]byte, 128<<10)
	for err == nil {
		n, readErr := from.Read(buffer)
		if n > 0 {
			n, err = to.Write(buffer[:n])
		}
		hash.Write(buffer[:n])
		t.bytes += int64(n)
		if err == nil {
			err = readErr
		}
	}
	hash.Sum(t.digest[:0])
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return t, err
}
