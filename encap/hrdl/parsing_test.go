package hrdl

import (
	"math"
	"strings"
	"testing"
)

func TestTable331(t *testing.T) {
	for i, parsing := range strings.Fields("1:0 19:1 9:1 17:3 4:1 3:1 7:3 13:7 3:2 11:9 1:1 9:11 2:3 7:13 3:7 1:3 1:4 3:17 1:9 1:19") {
		s := settings(StationMode, 100, parsing)
		size := 200 * max(s.Parsing.DataBytes, 1)
		if got, want := s.Layout(size).DataBps(size), 100e6-5e6*float64(i); got != want {
			t.Errorf("%s gives %v bit/s, want %v", parsing, got, want)
		}
	}
}

func TestSyncFormulas(t *testing.T) {
	// Worked by hand: ceil(size / (rate / 100) - size), less 2 for a packet's delimiters.
	for _, c := range []struct {
		megabits          float64
		size              int
		packet, bitstream int64
	}{{50, 100, 98, 100}, {20, 4096, 16382, 16384}, {95, 4096, 214, 216}, {0.5, 100, 19898, 19900}, {43.195, 1000, 1314, 1316}} {
		packet, bitstream := settings(PacketMode, c.megabits, "auto"), settings(BitstreamMode, c.megabits, "auto")
		if packet.MinSyncs(c.size) != c.packet || bitstream.MinSyncs(c.size) != c.bitstream {
			t.Errorf("%+v: got %d and %d", c, packet.MinSyncs(c.size), bitstream.MinSyncs(c.size))
		}
	}
}

// mostBps is the fastest that the rules let frames of one size go.
func mostBps(mode Mode, size int) float64 {
	overhead := 25 + (size-1)/135
	switch {
	case mode == PacketMode && size > 1090 && size%4 != 0:
		overhead = 27 + (size-1)/2
	case mode == PacketMode:
		overhead = 27 + (size-1)/20
	case size <= 1092:
		overhead = 25
	}
	return 100e6 * float64(size) / float64(size+overhead)
}

func TestEveryRateAndSizeKeepsToTheAllocationAndComesWithinOnePercent(t *testing.T) {
	for _, mode := range []Mode{PacketMode, BitstreamMode} {
		for halves := 1; halves <= 190; halves++ {
			s := settings(mode, float64(halves)/2, "auto")
			for size := MinPacketBytes; size <= MaxFrameBytes; size += 2 {
				layout, ruledOut := s.Layout(size), Schemes(0)
				if mode == PacketMode {
					layout, ruledOut = s.PacketLayout(size, 0)
				}
				got, allocated := layout.DataBps(size), float64(s.AllocatedBps)
				if got > allocated || got < 0.99*min(allocated, mostBps(mode, size)) || ruledOut.Check() != nil {
					t.Fatalf("%s of %d bytes at %v: %+v gives %v", mode, size, allocated, layout, got)
				}
			}
		}
	}
}

func TestTheLineHasTheRateOfItsLayout(t *testing.T) {
	for halves := 1; halves <= 190; halves++ {
		size := 100 + 2*(halves*211%1999)
		s, packet := settings(PacketMode, float64(halves)/2, "auto"), goodPacket(size)
		got := decode(s, encode(s, [][]byte{packet, packet}, 1152), 1<<16)
		measured := LineBps * 8 * float64(size) / float64(got.starts[1]-got.starts[0])
		if allocated := float64(s.AllocatedBps); measured > allocated || measured < 0.99*min(allocated, mostBps(PacketMode, size)) || len(got.breaches) > 0 {
			t.Errorf("%d bytes at %v: measured %v, with breaches of %v", size, allocated, measured, got.paragraphs())
		}
	}
}

func TestHighestPacketRateIsTheStandardsApproximation(t *testing.T) {
	for _, size := range []int{100, 1000, 4096} {
		got, want := settings(PacketMode, 100, "auto").Layout(size).DataBps(size), 100e6*float64(size)/(1.05*float64(size)+27)
		if math.Abs(got/want-1) > 0.01 {
			t.Errorf("%d bytes: %v, want about %v", size, got, want)
		}
	}
}
