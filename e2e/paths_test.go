package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// countedStream is numbered datagrams from one socket to another. Each is a space packet.
type countedStream struct {
	t         *testing.T
	out       net.Conn
	in        net.PacketConn
	sizeBytes int
	sent      int
}

func newCountedStream(t *testing.T, from *rig.Host, entry string, to *rig.Host, exit string, sizeBytes int) *countedStream {
	in := to.ListenUDP(exit)
	rig.Must(t, in.(*net.UDPConn).SetReadBuffer(4<<20))
	return &countedStream{t: t, in: in, out: from.Dial("udp", entry), sizeBytes: sizeBytes}
}

func (s *countedStream) datagram(n int) []byte {
	p := servicePacket(100, s.sizeBytes-6)
	binary.BigEndian.PutUint32(p[6:], uint32(n))
	return p
}

func (s *countedStream) send(count int) {
	for range count {
		_, err := s.out.Write(s.datagram(s.sent))
		rig.Must(s.t, err)
		s.sent++
	}
}

// expect requires the first count datagrams, once and in order.
func (s *countedStream) expect(count int) error {
	got := make([]byte, 1<<16)
	if err := s.in.SetReadDeadline(time.Now().Add(rig.Patience)); err != nil {
		return err
	}
	for n := range count {
		size, _, err := s.in.ReadFrom(got)
		if err != nil {
			return fmt.Errorf("datagram %d to %s: %w", n, s.out.RemoteAddr(), err)
		}
		if !bytes.Equal(got[:size], s.datagram(n)) {
			return fmt.Errorf("in place of datagram %d to %s came %.10x", n, s.out.RemoteAddr(), got[:size])
		}
	}
	return nil
}

var commandPorts = [2]string{"ports: [{type: udp, local: '127.0.0.1:5000'}]", "ports: [{type: udp, remote: '127.0.0.1:6000'}]"}

// L7: commands and IP traffic wait for the next pass, and the end of a pass is no fault.
func TestHoldCarriesTrafficAcrossAGap(t *testing.T) {
	t.Parallel()
	pair, _ := rig.ConnectThroughChannel(t, rig.Link{
		Protocol: "uslp", SideKeys: commandPorts,
		Keys: "rate: 5M, hold: {for: 10m, bytes: 1M}, uslp: {channels: [{id: 0, carries: ethernet, reliable: true}, {id: 1, carries: packets, reliable: true}]}",
	})
	a, gateway := pair.A, pair.GatewayA
	a.Ping(rig.AddressB)
	a.Ping(rig.Address6B)
	a.WaitListening("udp", 5000)
	v4, v6 := net.JoinHostPort(rig.AddressB, "6004"), net.JoinHostPort(rig.Address6B, "6006")
	streams := []*countedStream{
		newCountedStream(t, a, "127.0.0.1:5000", pair.B, "127.0.0.1:6000", 100),
		newCountedStream(t, a, v4, pair.B, v4, 100), newCountedStream(t, a, v6, pair.B, v6, 100),
	}
	sendAll := func() {
		for _, s := range streams {
			s.send(20)
		}
	}

	pair.GatewayB.Command("link", "down", rig.LinkName).Want(0) // the channel, as the near modem, stays
	sendAll()                                                   // before the gap is noticed
	if link := gateway.WaitState(rig.LinkName, status.Acquiring); !strings.Contains(link.Message, "between passes") {
		t.Errorf("the link says %q", link.Message)
	}
	a.IP("neigh flush dev " + rig.Interface) // as a long gap would
	// The kernel may reorder what is sent while it resolves a neighbour.
	for _, s := range streams {
		s.send(1)
	}
	gateway.WaitLink(rig.LinkName, "both neighbours", func(l status.Link) bool { return l.Hold.Answered >= 2 })
	rig.Eventually(t, "their entries", func() bool { return !strings.Contains(a.IP("neigh show dev "+rig.Interface), "INCOMPLETE") })
	sendAll()
	link := gateway.WaitLink(rig.LinkName, "held packets", func(l status.Link) bool { return l.Hold.Packets >= 60 })
	if link.Hold.Answered < 2 || link.Passes == 0 || link.LastPass.SentBytes == 0 || *link.LastHeardSeconds < 0.5 {
		t.Errorf("in the gap: %+v, %+v, %+v", link.Path, link.Hold, link.LastPass)
	}
	a.WaitCarrier(rig.Interface, true)
	rig.Contains(t, gateway.Command("status").Want(0).Stdout, "packets wait", "last heard")

	pair.GatewayB.Command("link", "up", rig.LinkName).Want(0)
	sendAll()
	for _, s := range streams {
		rig.Must(t, s.expect(s.sent))
	}
	gateway.WaitFor(`msg="pass ended"`)
	if _, log, _ := strings.Cut(gateway.Log(), `msg="link up"`); strings.Contains(log, "WARN") {
		t.Errorf("a gap is logged as a fault:\n%s", log)
	}
}

// L1, L2: the queue takes a round trip's worth at once, as TCP sends it after a resend.
func TestSendQueueFollowsTheRoundTrip(t *testing.T) {
	t.Parallel()
	for name, link := range map[string]rig.Link{
		"configured": {Protocol: "uslp", Keys: "rate: 4M, round_trip: 600ms, " + patientTimeout},
		"measured":   {Keys: "rate: 6.5M, oisl: {arq: {max_retx: 3}}, " + patientTimeout},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pair, _ := rig.ConnectThroughChannel(t, link, "--delay", "300ms")
			pair.A.Ping(rig.AddressB)
			pair.GatewayA.WaitLink(rig.LinkName, "the round trip", func(l status.Link) bool { return l.RoundTripSeconds > 0.59 })
			exit := net.JoinHostPort(rig.AddressB, "6000")
			s := newCountedStream(t, pair.A, exit, pair.B, exit, 1400)
			s.send(150) // the queue of a short path takes 90
			rig.Must(t, s.expect(s.sent))
		})
	}
}

func TestHeldCommandsOutlastAReloadAndAStopCountsThem(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	config := func(side rig.Side, frameBytes int) string {
		return rig.Config(side, rig.Link{Protocol: "uslp", SideKeys: commandPorts, Keys: fmt.Sprintf(
			"hold: {for: 1h}, uslp: {max_frame_length: %d, channels: [{id: 0, carries: ethernet}, {id: 1, carries: packets, reliable: true}]}", frameBytes)})
	}
	gateway := a.Gateway(config(rig.SideA, 500))
	a.WaitListening("udp", 5000)
	s := newCountedStream(t, a, "127.0.0.1:5000", b, "127.0.0.1:6000", 100)
	hold := func() {
		s.send(30)
		gateway.WaitLink(rig.LinkName, "held commands", func(l status.Link) bool { return l.Hold != nil && l.Hold.Packets >= 30 })
	}
	hold()
	reload(gateway, config(rig.SideA, 600))
	far := b.Gateway(config(rig.SideB, 600))
	rig.Must(t, s.expect(s.sent))

	far.Stop()
	gateway.WaitState(rig.LinkName, status.Acquiring)
	hold()
	gateway.Stop()
	rig.Contains(t, gateway.Log(), "held packets are given up")
}

func TestStatusAdvisesFromTheMeasuredRoundTrip(t *testing.T) {
	t.Parallel()
	pair, _ := rig.ConnectThroughChannel(t, rig.Link{
		Protocol: "uslp", Keys: "rate: 10M, uslp: {max_frame_length: 256, channels: [{reliable: true}]}, " + patientTimeout,
	}, "--delay", "100ms")
	pair.A.Ping(rig.AddressB)
	pair.GatewayA.WaitLink(rig.LinkName, "advice", func(l status.Link) bool { return len(l.Advice) > 0 })
	rig.Contains(t, pair.GatewayA.Command("status").Want(0).Stdout, "COP-1's window holds channel 0", "`repair`")
}

func TestRepairMendsFadesOnAOneWayLink(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	b.Channel(0, "--fade-every", "2s", "--fade-for", "100ms")
	pair := rig.Join(a, b, rig.Link{
		Protocol: "aos", Modems: rig.ChannelModems(0),
		Keys:     "rate: 2M, repair: {overhead: 30%, span: 1s}, aos: {channels: [{id: 0, carries: ethernet}, {id: 1, carries: packets}]}, " + patientTimeout,
		SideKeys: [2]string{"direction: send, " + commandPorts[0], "direction: receive, " + commandPorts[1]},
	})
	a.WaitListening("udp", 5000)
	s := newCountedStream(t, a, "127.0.0.1:5000", b, "127.0.0.1:6000", 200)
	const count = 300
	arrived := make(chan error)
	go func() { arrived <- s.expect(count) }()
	for range count {
		s.send(1)
		time.Sleep(8 * time.Millisecond)
	}
	rig.Must(t, <-arrived)
	t.Logf("%+v", pair.GatewayB.Link(rig.LinkName).Repair)
}

func TestRepairAtOneEndOnlyIsNamedAtBoth(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Protocol: "uslp", Keys: patientTimeout, SideKeys: [2]string{"repair: {overhead: 10%}", ""}})
	pair.A.KeepPinging(rig.AddressB, time.Second)
	pair.B.KeepPinging(rig.AddressA, time.Second)
	for gateway, want := range map[*rig.Gateway]string{pair.GatewayA: "sends without `repair`", pair.GatewayB: "this end has none"} {
		gateway.WaitLink(rig.LinkName, want, func(l status.Link) bool { return strings.Contains(strings.Join(l.Warnings, " "), want) })
	}
}

func TestDecodeMendsARecordingThatHasRepair(t *testing.T) {
	t.Parallel()
	const count, frameBytes = 200, 1024
	var sent []byte
	for n := range count {
		sent = append(sent, (&countedStream{sizeBytes: 500}).datagram(n)...)
	}
	dir := t.TempDir()
	line, packets := filepath.Join(dir, "line"), filepath.Join(dir, "packets")
	gateway := rig.NewHost(t, "a").Gateway(fmt.Sprintf(
		"links: [{name: sat0, protocol: aos, rate: unpaced, repair: {overhead: 100%%, span: 1s}, modem: {type: file, write: %q}, ports: [{type: file, read: %q}]}]",
		line, rig.File(t, "sent", string(sent))))
	gateway.WaitLink(rig.LinkName, "the repair packets", func(l status.Link) bool { return l.TX.Packets == count && l.Repair.Sent >= count/2 })
	gateway.Stop()
	recorded, err := os.ReadFile(line)
	rig.Must(t, err)
	middle := bytes.Index(recorded, []byte{0x1A, 0xCF, 0xFC, 0x1D}) + 50*frameBytes
	rig.Must(t, os.WriteFile(line, append(recorded[:middle], recorded[middle+3*frameBytes:]...), 0o600))

	rig.Contains(t, rig.Spacegw(t, "decode", "aos", line, "--packets", packets).Want(0).Stdout, "incomplete_packet")
	if got, _ := os.ReadFile(packets); !bytes.Equal(got, sent) {
		t.Errorf("%d of %d bytes came back, or not as they were", len(got), len(sent))
	}
}

func TestCheckAdvisesOnALongPath(t *testing.T) {
	t.Parallel()
	for keys, want := range map[string][]string{
		"rate: 10M, round_trip: 600ms, uslp: {channels: [{reliable: true}]}":                                 {"COP-1's window holds channel 0", "times as long"},
		"send: {rate: 10M}, receive: {rate: 9600}, uslp: {frame_length: 1000, channels: [{reliable: true}]}": {"reports too seldom"},
		"rate: 1G, round_trip: 2.6s":                                     {"queue", "tcp_rmem", "tcp_wmem"},
		"rate: 10M, round_trip: 4s":                                      {"mode: tun"},
		"send: {rate: 10M}, receive: {rate: 64k}":                        {"TCP's acknowledgements"},
		"rate: 10M, repair: {overhead: 30%}, hold: {for: 1h, bytes: 9M}": {"mends a fade of about 147 ms", "a steady 20 kbit/s"},
	} {
		rig.Contains(t, rig.Spacegw(t, "check", "-c", configFile(t, rig.Link{Protocol: "uslp", Keys: keys})).Want(0).Stdout, want...)
	}
	plain := configFile(t, rig.Link{Protocol: "uslp", Keys: "rate: 10M, round_trip: 20ms"})
	if text := rig.Spacegw(t, "check", "-c", plain).Want(0).Stdout; strings.Contains(text, "advice") {
		t.Errorf("a short path gets advice:\n%s", text)
	}
}
