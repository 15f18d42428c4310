package e2e

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

const tcpPort = `ports: [{type: tcp, listen: "127.0.0.1:5000", timeout: 1m}]`

// portConfig is one side of a USLP link that has only ports.
func portConfig(side rig.Side, channelKeys, keys string) string {
	return fmt.Sprintf("links: [{name: sat0, protocol: uslp, layer: frame, modem: {%s}, uslp: {channels: [{id: 0, %s}]}, %s}]",
		rig.UDPModem(rig.ModemAddress(0, side), rig.ModemAddress(0, 1-side)), channelKeys, keys)
}

// stream is a connection to the TCP port at each end of a link.
type stream struct {
	t        *testing.T
	a, b     *rig.Gateway
	in, out  net.Conn
	sent     []byte
	received int
	taken    uint64 // by the link, before the last send
}

func newStream(t *testing.T, channelKeys, keys string) *stream {
	t.Helper()
	a, b := rig.Hosts(t)
	s := &stream{t: t, a: a.Gateway(portConfig(rig.SideA, channelKeys, keys+", "+tcpPort)), b: b.Gateway(portConfig(rig.SideB, channelKeys, keys+", "+tcpPort))}
	connect := func(g *rig.Gateway) net.Conn {
		g.Host.WaitListening("tcp", 5000)
		conn := g.Host.Dial("tcp", "127.0.0.1:5000")
		rig.Must(t, conn.SetDeadline(time.Now().Add(rig.Patience)))
		g.WaitLink("sat0", "the port", func(l status.Link) bool { return l.State == status.Up && l.Ports[0].Open })
		return conn
	}
	s.in, s.out = connect(s.a), connect(s.b)
	return s
}

// send writes space packets of 1000 random bytes in the background, and gives the outcome.
func (s *stream) send(size int) <-chan error {
	s.taken = s.a.Link("sat0").Ports[0].InPackets
	data := make([]byte, size)
	_, _ = rand.Read(data) // It cannot fail.
	for packet := range slices.Chunk(data, 1000) {
		copy(packet, "\x00\x01\xc0\x00\x03\xe1")
	}
	s.sent = append(s.sent, data...)
	written := make(chan error, 1)
	go func() {
		_, err := s.in.Write(data)
		written <- err
	}()
	return written
}

// receive reads until all has come or the connection ends. What comes must have no hole.
func (s *stream) receive() error {
	s.t.Helper()
	want := s.sent[s.received:]
	got := make([]byte, len(want))
	n, err := io.ReadFull(s.out, got)
	if s.received += n; !bytes.Equal(got[:n], want[:n]) {
		s.t.Fatalf("the stream went on with a hole, somewhere in %d bytes", n)
	}
	return err
}

func (s *stream) waitSending() {
	s.t.Helper()
	s.a.WaitLink("sat0", "sending", func(l status.Link) bool { return l.Ports[0].InPackets > s.taken })
}

func wantReset(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, syscall.ECONNRESET) {
		t.Errorf("the connection was not reset: %v", err)
	}
}

const reliableOctets = "carries: octets, reliable: true"

// P8: a reload or SIGTERM dropped what a TCP port had accepted, uncounted and with a clean close.
func TestAcceptedInputOutlastsARestartAndAStop(t *testing.T) {
	t.Parallel()
	const reliablePackets = "carries: packets, reliable: true"
	s := newStream(t, reliablePackets, "rate: 2M, timeout: 20s")
	rig.Must(t, <-s.send(100_000))
	s.waitSending()
	reload(s.a, portConfig(rig.SideA, reliablePackets+", priority: 1", "rate: 2M, timeout: 20s, "+tcpPort))
	rig.Must(t, s.receive())

	rig.Must(t, <-s.send(60_000))
	s.waitSending()
	s.a.Stop()
	rig.Must(t, s.receive())
	if _, err := s.in.Read(make([]byte, 1)); !errors.Is(err, io.EOF) || strings.Contains(s.a.Log(), "gives up") {
		t.Errorf("the sender got %v, and the log is:\n%s", err, s.a.Log())
	}
}

// P8
func TestStopLogsWhatItGivesUpAndResetsTheSender(t *testing.T) {
	t.Parallel()
	s := newStream(t, reliableOctets, "rate: 100k, timeout: 20s")
	rig.Must(t, <-s.send(500_000))
	s.waitSending()
	s.a.Stop()
	_, err := s.in.Read(make([]byte, 1))
	wantReset(t, err)
	rig.Contains(t, s.a.Log(), `gives up packets" link=sat0 unsent=`)
}

// P9: a reliable byte stream went on with holes when its consumer was slower than the line.
func TestSlowConsumerHoldsAReliableSenderBack(t *testing.T) {
	t.Parallel()
	s := newStream(t, reliableOctets, "rate: 200M, timeout: 20s")
	written := s.send(16 << 20)
	// The consumer reads nothing until the link has come to a stand.
	taken := s.a.WaitLink("sat0", "a backlog", func(l status.Link) bool { return l.TX.Bytes > 2<<20 }).TX.Bytes
	for stood := 0; stood < 30; time.Sleep(10 * time.Millisecond) {
		if now := s.a.Link("sat0").TX.Bytes; now != taken {
			taken, stood = now, 0
		}
		stood++
	}
	rig.Must(t, s.receive())
	rig.Must(t, <-written)
	if taken >= 16<<20 {
		t.Error("the sender was never held back")
	}
}

// P9
func TestByteStreamThatLosesDataIsReset(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(s *stream){
		"at a full port": func(s *stream) {
			s.send(16 << 20)
			s.b.WaitLink("sat0", "a loss", func(l status.Link) bool { return l.RX.Dropped.Total() > 0 })
		},
		"on the line": func(s *stream) {
			s.b.Command("link", "down", "sat0").Want(0)
			s.send(10_000)
			s.waitSending()
			s.b.Command("link", "up", "sat0").Want(0)
			s.b.WaitState("sat0", status.Up)
			s.send(10_000)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newStream(t, "carries: octets", "rate: 200M, timeout: 20s")
			s.send(1000)
			rig.Must(t, s.receive())
			lose(s)
			wantReset(t, s.receive())
		})
	}
}

// P9: what is in flight when a receiver restarts may be lost.
func TestReliableByteStreamHasNoHoleAcrossItsReceiversRestart(t *testing.T) {
	t.Parallel()
	s := newStream(t, reliableOctets, "rate: 2M, timeout: 20s")
	s.send(1000)
	rig.Must(t, s.receive())
	s.send(200_000)
	s.waitSending()
	reload(s.b, portConfig(rig.SideB, reliableOctets+", priority: 1", "rate: 2M, timeout: 20s, "+tcpPort))
	s.send(1000)
	wantReset(t, s.receive())
}

// P10: a reload sent a file of commands again from its start.
func TestReloadKeepsThePlaceInAFile(t *testing.T) {
	t.Parallel()
	command := func(n byte) string { return "\x10\x01\xc0\x00\x00\x00" + string(n) }
	commands, executed := rig.File(t, "commands", ""), rig.File(t, "executed", "")
	config := func(channelKeys, keys string) string {
		return portConfig(rig.SideA, channelKeys, fmt.Sprintf("rate: 1M, ports: [{type: file, read: %q}], %s", commands, keys))
	}
	a, b := rig.Hosts(t)
	g := a.Gateway(config("", "timeout: 20s"))
	far := b.Gateway(portConfig(rig.SideB, "", fmt.Sprintf("rate: 1M, timeout: 20s, ports: [{type: file, write: %q}]", executed)))
	far.WaitUp()
	file, err := os.OpenFile(commands, os.O_WRONLY, 0)
	rig.Must(t, err)
	defer file.Close()
	var want string
	for n, next := range []string{config("", "timeout: 20s"), config("", "timeout: 30s, send: {rate: 2M}"), config("priority: 1", "timeout: 20s")} {
		reload(g, next)
		want += command(byte(n))
		_, err := file.WriteString(command(byte(n)))
		rig.Must(t, err)
		var got []byte
		far.Until("the command", func() bool { got, _ = os.ReadFile(executed); return len(got) >= len(want) })
		if string(got) != want {
			t.Fatalf("after reload %d the far end has had %x", n, got)
		}
	}
	if starts := strings.Count(g.Log(), "link started"); starts != 2 {
		t.Errorf("the link started %d times, and only the last change needs a restart", starts)
	}
}

func TestRateChangesWithNoLoss(t *testing.T) {
	t.Parallel()
	s := newStream(t, "carries: octets", "rate: 1M, timeout: 20s")
	s.send(400_000)
	s.waitSending()
	for rate, said := range map[string]string{"64k": "64 kbit/s", "3M": "3 Mbit/s", "500k": "500 kbit/s"} {
		rig.Contains(t, s.a.Command("link", "rate", "sat0", rate).Want(0).Stdout, "sat0: the sending rate is "+said)
	}
	rig.Contains(t, s.a.Command("link", "rate", "sat0", "fast").Want(1).Stderr, `"fast" is not a rate`)
	s.a.Command("link", "rate", "sat0", "10M").Want(0)
	rig.Must(t, s.receive())
	if link := s.a.Link("sat0"); link.Send.RateBps != 10e6 || link.Receive.RateBps != 1e6 {
		t.Errorf("it sends at %v and expects %v", link.Send, link.Receive)
	}
}
