package hwio

import (
	"context"
	"io"
	"net"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
)

// call connects to a modem that may not listen yet, and sends text.
func call(t *testing.T, address, text string) (conn net.Conn) {
	rig.Eventually(t, "the listener", func() bool {
		var err error
		conn, err = net.Dial("tcp", address)
		return err == nil
	})
	t.Cleanup(func() { conn.Close() })
	_, err := conn.Write([]byte(text))
	rig.Must(t, err)
	return conn
}

func TestTCPServesACallerWhoComesBetweenOpenings(t *testing.T) {
	spec := &TCP{Listen: freePort(t)}
	opened := opening(t, spec)
	call(t, spec.Listen, "first").Close()
	m := opened()
	wantText(t, m, "first")
	wantReadError(t, m, io.EOF, "closed the connection")
	m.Close()

	conn, err := net.Dial("tcp", spec.Listen)
	rig.Must(t, err)
	defer conn.Close()
	write(t, open(t, spec), "ok")
	if _, err := io.ReadFull(conn, make([]byte, 2)); err != nil {
		t.Error(err)
	}
}

func TestTCPReplacesASilentPeerWithANewOne(t *testing.T) {
	t.Parallel()
	spec := &TCP{Listen: freePort(t)}
	opened := opening(t, spec)
	call(t, spec.Listen, "old")
	m := opened()
	call(t, spec.Listen, "new")
	wantText(t, m, "old")
	wantReadError(t, m, io.EOF, "takes its place")
	wantText(t, open(t, spec), "new")
}

func TestTCPHoldsItsPortUntilTheContextEnds(t *testing.T) {
	spec := &TCP{Listen: freePort(t)}
	ctx, cancel := context.WithCancel(t.Context())
	_, err := spec.listen(ctx)
	rig.Must(t, err)
	_, err = (&TCP{Listen: spec.Listen}).Open(ctx)
	wantError(t, err, unix.EADDRINUSE, "choose another")

	time.AfterFunc(10*time.Millisecond, cancel)
	_, err = spec.Open(ctx)
	wantError(t, err, context.Canceled, spec.Listen)
	listener, err := net.Listen("tcp", spec.Listen)
	rig.Must(t, err)
	listener.Close()
}

func TestTCPGivesUpAPeerThatTakesNothing(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	rig.Must(t, err)
	defer listener.Close()
	m := open(t, &TCP{Connect: listener.Addr().String(), Timeout: 200 * time.Millisecond})
	data, ends := randomDatagrams(60000)
	for err == nil {
		err = m.Write(data, ends)
	}
	wantError(t, err, unix.ETIMEDOUT, "tcp to")
}
