package ports

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/session"
)

func spacePacket(apid packet.APID, dataBytes int) []byte {
	header := packet.SpaceHeader{APID: apid, Count: 1, DataBytes: dataBytes}
	return append(header.Append(nil), bytes.Repeat([]byte{0xAA}, dataBytes)...)
}

func TestSteering(t *testing.T) {
	stream := func(channel int, apids ...int) session.Stream {
		return session.Stream{Route: session.Route{Cargo: session.Packets, Channel: channel}, APIDs: apids}
	}
	listed := []session.Stream{{Route: session.Route{Cargo: session.Ethernet}}, stream(16, 800), stream(6, 1200)}
	withRest := append([]session.Stream{stream(1)}, listed...)
	for _, c := range []struct {
		streams         []session.Stream
		channel         int
		apids           []int
		apid, dataBytes int
		want            string
	}{
		{withRest, Any, nil, 1200, 1, "6"},
		{withRest, Any, nil, 5, 1, "1"},
		{withRest, 16, nil, 1200, 1, "16"},
		{withRest, Any, []int{800}, 5, 1, "wrong_apid"},
		{withRest, Any, nil, 5, 95, "oversized"},
		{listed, Any, nil, 5, 1, "no_channel"},
		{listed, 2, nil, 800, 1, "no_channel"},
	} {
		s := NewSteering(Selector{session.Packets, c.channel, Any, c.apids}, session.Shape{Streams: c.streams, MaxPacketBytes: 100})
		lane, got := s.Steer(spacePacket(packet.APID(c.apid), c.dataBytes))
		if got == "" {
			got = fmt.Sprint(s.Streams[lane].Channel)
		}
		if got != c.want {
			t.Errorf("%+v went to %s", c, got)
		}
	}
}

func FuzzSplitters(f *testing.F) {
	f.Add(slices.Concat(spacePacket(5, 3), make([]byte, 9)))
	f.Add([]byte{0, 0, 0, 2, 7, 8, 0xFF, 0xFF, 0xFF, 0xFF})
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, cargo := range []session.Cargo{session.Packets, session.Messages, session.Octets} {
			split := Splitter(cargo, nil, 7)
			for rest := data; len(rest) > 0; {
				advance, p, err := split(rest, true)
				if err != nil || advance == 0 {
					break
				}
				if !bytes.HasSuffix(rest[:advance], p) || cargo == session.Packets && p != nil && packet.Check(p) != nil {
					t.Fatalf("%s: %x gave %x", cargo, rest, p)
				}
				rest = rest[advance:]
			}
		}
	})
}

func TestRelayIsBoundedAndCounted(t *testing.T) {
	var exchange Exchange
	counters, wakes := session.NewCounters(), 0
	inbox := exchange.Join("Down", counters, func() { wakes++ })
	frame := make([]byte, 1020)
	for exchange.Send("down", frame) == "" {
	}
	if reason := exchange.Send("down", frame); reason != "relay_full" || wakes != 1024 {
		t.Errorf("%q after %d frames", reason, wakes)
	}
	if !bytes.Equal(inbox.Next(time.Time{}), frame) {
		t.Error("the frame changed")
	}
	inbox.Discard("link_down")
	exchange.Leave("Down")
	if reason := exchange.Send("down", frame); reason != "no_destination" || counters.TX.Dropped["link_down"] != 1023 || inbox.Pending() {
		t.Errorf("%q, %v", reason, counters.TX)
	}
}
