package packet

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"spacegw/internal/testkit/testenv"
)

// space returns a Space Packet of length bytes that is told from others by n.
func space(n, length int) []byte {
	header := SpaceHeader{APID: 100, Segment: Unsegmented, Count: uint16(n), DataBytes: length - SpaceHeaderBytes}
	return append(header.Append(nil), bytes.Repeat([]byte{byte(n)}, header.DataBytes)...)
}

type receiver struct {
	Unpacker
	packets [][]byte
	faults  []Fault
}

func newReceiver() *receiver {
	r := &receiver{}
	r.Deliver = func(p []byte) { r.packets = append(r.packets, bytes.Clone(p)) }
	r.Discard = func(f Fault) { r.faults = append(r.faults, f) }
	return r
}

func (r *receiver) want(t rapid.TB, packets [][]byte, faults ...Fault) {
	t.Helper()
	if !slices.EqualFunc(r.packets, packets, bytes.Equal) || !slices.Equal(r.faults, faults) {
		t.Fatalf("got %.12x and %q, want %.12x and %q", r.packets, r.faults, packets, faults)
	}
}

// packerOf sends the packets in *queue, with their first byte as the header.
func packerOf(queue *[][]byte, spaceIdle bool) *Packer {
	return &Packer{SpaceIdle: spaceIdle, Next: func(scratch []byte) (header, body []byte) {
		if len(*queue) == 0 {
			return nil, nil
		}
		p := (*queue)[0]
		*queue = (*queue)[1:]
		return append(scratch, p[0]), p[1:]
	}}
}

func nextZone(p *Packer, length int) (zone []byte, first int) {
	zone = bytes.Repeat([]byte{0x55}, length)
	used, first := p.Fill(zone)
	if used == 0 {
		return nil, first
	}
	return zone, p.Pad(zone, used, first)
}

func TestHeaderStraddlesZonesAtEveryByte(t *testing.T) {
	for _, p := range [][]byte{space(1, 20), testenv.Unhex(t, "ff0000000000000c00010203"), testenv.Unhex(t, "fd02")} {
		for cut := 1; cut < len(p); cut++ {
			r := newReceiver()
			r.Unpack(p[:cut], 0)
			r.Unpack(slices.Concat(p[cut:], space(2, 7)), len(p)-cut)
			r.want(t, [][]byte{p, space(2, 7)})
		}
	}
}

func TestIdleSpacePacketRunsOnWhenTheZoneIsTooShortForIt(t *testing.T) {
	idle := testenv.Unhex(t, "07ffc000000000")
	for left := 1; left < len(idle); left++ {
		queue := [][]byte{space(1, 20-left)}
		p, r := packerOf(&queue, true), newReceiver()
		zone, first := nextZone(p, 20)
		if r.Unpack(zone, first); !bytes.HasSuffix(zone, idle[:left]) || r.Pending() {
			t.Fatalf("%d left: %x, pending is %v", left, zone, r.Pending())
		}
		if zone, _ := nextZone(p, 20); zone != nil {
			t.Fatalf("%d left: a zone of nothing but idle: %x", left, zone)
		}
		queue = [][]byte{space(2, 7)}
		zone, first = nextZone(p, 20)
		if r.Unpack(zone, first); first != len(idle)-left || !bytes.HasPrefix(zone, idle[left:]) {
			t.Fatalf("%d left: then %x with pointer %d", left, zone, first)
		}
		r.want(t, [][]byte{space(1, 20-left), space(2, 7)})
	}
}

func TestOneFaultCostsOnePacket(t *testing.T) {
	type zone struct {
		data  []byte
		first int
	}
	good, long := space(9, 10), space(1, 34_100)
	for name, c := range map[string]struct {
		zones  []zone
		faults []Fault
	}{
		"it claims 34 kB more than the pointer allows": {[]zone{{long[:50], 0}, {slices.Concat(long[50:100], good), 50}}, []Fault{PointerMismatch}},
		"it ends before the pointer":                   {[]zone{{good[:8], 0}, {slices.Concat(long[:5], good), 5}}, []Fault{PointerMismatch}},
		"it ends where no packet begins":               {[]zone{{good[:8], 0}, {long[:9], NoStart}, {long[:9], NoStart}, {good, 0}}, []Fault{PointerMismatch}},
		"its header is cut by the pointer":             {[]zone{{good[:2], 0}, {slices.Concat(good[2:4], good), 2}}, []Fault{PointerMismatch}},
		"its start was never sent":                     {[]zone{{[]byte{0xE0}, 0}, {slices.Concat(long[:5], good), 5}}, []Fault{PointerMismatch}},
		"the pointer is outside the zone":              {[]zone{{good[:8], 0}, {good, 10}, {good, 0}}, []Fault{BadPointer}},
		"its version is unknown":                       {[]zone{{[]byte{0x40, 1}, 0}, {long[:9], NoStart}, {good, 0}}, []Fault{BadHeader}},
		"its split header is wrong":                    {[]zone{{[]byte{0xFD}, 0}, {slices.Concat([]byte{1}, good), 1}}, []Fault{BadHeader}},
		"the zone is padded with zeros":                {[]zone{{slices.Concat(good, make([]byte, 70)), 0}}, []Fault{ZeroPadding}},
		"it is too long":                               {[]zone{{space(1, 40_001)[:50], 0}, {make([]byte, 39_951), NoStart}, {good, 0}}, []Fault{TooLong}},
		"the stream is joined in its middle":           {[]zone{{long[9:30], NoStart}, {slices.Concat(long[:5], good), 5}}, nil},
		"an idle packet is not carried over":           {[]zone{{shortestSpaceIdle[:3], 0}, {good, 0}}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			r := newReceiver()
			r.MaxBytes = 40_000
			for _, z := range c.zones {
				r.Unpack(z.data, z.first)
			}
			r.Reset()
			r.want(t, [][]byte{good}, c.faults...)
		})
	}
}

func TestCutPacketIsCountedAndNeverHandedOutShort(t *testing.T) {
	r := newReceiver()
	r.UnpackWhole(slices.Concat(space(1, 9), space(2, 9)[:8]))
	r.want(t, [][]byte{space(1, 9)}, Incomplete)
}

func TestSegmentsAndWholePackets(t *testing.T) {
	queue := [][]byte{space(1, 8), space(2, 8), space(3, 25), space(4, 8)}
	p, zone := packerOf(&queue, false), make([]byte, 20)
	if used := p.FillWhole(zone); used != 16 || p.Load() != 25 || p.Midway() {
		t.Fatalf("used %d, with %d in hand", used, p.Load())
	}
	if used := p.Take(zone); used != 20 || !p.Midway() {
		t.Fatalf("the first segment has %d bytes", used)
	}
	if used := p.Take(zone); used != 5 || p.Midway() || p.Reset() {
		t.Fatalf("the last segment has %d bytes", used)
	}
	if p.Load() != 8 || !p.Reset() || p.Load() != 0 {
		t.Error("Reset kept the packet in hand")
	}
}

var anyPacket = rapid.Custom(func(t *rapid.T) []byte {
	length := rapid.IntRange(1, 300).Draw(t, "length")
	if rapid.Bool().Draw(t, "space") {
		return space(length, SpaceHeaderBytes+length)
	}
	header := Encapsulation{Protocol: Ethernet, HeaderBytes: rapid.IntRange(0, 8).Draw(t, "header")}
	return append(header.Append(nil, length), make([]byte, length)...)
})

// The packets that come out must be those that no lost zone touched.
func TestAnyStreamSurvivesAnyZonesAndLosses(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var queue, want [][]byte
		p, r := packerOf(&queue, rapid.Bool().Draw(t, "space idle")), newReceiver()
		for _, burst := range rapid.SliceOf(rapid.SliceOfN(anyPacket, 1, 5)).Draw(t, "bursts") {
			queue = burst
			spoiled := make([]bool, len(burst))
			for {
				oldest := len(burst) - len(queue)
				if p.Pending() {
					oldest--
				}
				idleBytes := len(p.idle)
				zone, first := nextZone(p, rapid.IntRange(1, 200).Draw(t, "zone"))
				if zone == nil {
					break
				}
				if rapid.IntRange(0, 9).Draw(t, "loss") < 9 {
					r.Unpack(zone, first)
					continue
				}
				r.Reset()
				for i := oldest; i < len(burst)-len(queue) && len(zone) > idleBytes; i++ {
					spoiled[i] = true
				}
			}
			for i, sent := range burst {
				if !spoiled[i] {
					want = append(want, sent)
				}
			}
		}
		r.faults = slices.DeleteFunc(r.faults, func(f Fault) bool { return f == Incomplete })
		r.want(t, want)
	})
}

func TestStreamingAllocatesNothingAndCopiesOnlyWhatStraddles(t *testing.T) {
	body, zone := make([]byte, 300), make([]byte, 1094)
	p := Packer{Next: func(scratch []byte) (_, _ []byte) {
		return Encapsulation{Protocol: Ethernet}.Append(scratch, len(body)), body
	}}
	var u Unpacker
	var inPlace, copied int
	u.Deliver = func(packet []byte) {
		if len(u.partial) > 0 && &packet[0] == &u.partial[0] {
			copied++
		} else {
			inPlace++
		}
	}
	allocations := testing.AllocsPerRun(1, func() {
		for range 50 {
			_, first := p.Fill(zone)
			u.Unpack(zone, first)
		}
	})
	if allocations > testenv.StrayAllocations || copied > 100 || inPlace+copied != 100*len(zone)/304 {
		t.Errorf("%v allocations; %d packets in place, %d copied", allocations, inPlace, copied)
	}
}

// Each zone of the input is a length, a pointer and data.
func FuzzUnpack(f *testing.F) {
	f.Add(slices.Concat([]byte{4, 1}, space(1, 9)[:4], []byte{6, 6}, space(1, 9)[4:], []byte{0xE0}))
	f.Fuzz(func(t *testing.T, input []byte) {
		r := newReceiver()
		r.MaxBytes = 100
		for len(input) >= 2 {
			zone := input[2:][:min(int(input[0]), len(input)-2)]
			if r.Unpack(zone, int(input[1])-1); len(r.partial) > r.MaxBytes {
				t.Fatalf("%d bytes are held", len(r.partial))
			}
			input = input[2+len(zone):]
		}
		for _, p := range r.packets {
			if Check(p) != nil || IsIdle(p) || len(p) > r.MaxBytes {
				t.Fatalf("delivered %x", p)
			}
		}
		r.packets, r.Discard = nil, nil
		if r.Unpack(space(1, 7), 0); len(r.packets) != 1 {
			t.Errorf("the next good zone gave %x", r.packets)
		}
	})
}
