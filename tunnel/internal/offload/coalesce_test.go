package offload

import (
	"bytes"
	"slices"
	"testing"

	"spacegw/tunnel/internal/packettest"
)

// coalesce returns the writes that the packets become, and the packets in each.
func coalesce(packets [][]byte, ethernet, mergeUDP bool) (writes [][]byte, counts []int) {
	c := NewCoalescer(ethernet, func(data []byte, packets int) {
		writes, counts = append(writes, bytes.Clone(data)), append(counts, packets)
	})
	for _, packet := range packets {
		c.Add(slices.Clip(packet), mergeUDP)
	}
	c.Flush()
	return writes, counts
}

// roundTrip checks that the kernel would cut the writes into the same packets again.
func roundTrip(t *testing.T, packets [][]byte, ethernet bool) (counts []int) {
	t.Helper()
	writes, counts := coalesce(packets, ethernet, true)
	var got [][]byte
	for _, write := range writes {
		got = append(got, cutRead(t, write, ethernet)...)
	}
	samePackets(t, got, packets)
	return counts
}

func TestMergedWriteMatchesGopacket(t *testing.T) {
	forEachKind(t, func(t *testing.T, spec packettest.Spec) {
		spec.PSH, spec.Payload = true, packettest.Noise(60001, 1)
		writes, _ := coalesce(packettest.BuildAll(spec.Segments(1448)), !spec.Bare, true)
		samePackets(t, writes, [][]byte{spec.Offloaded(1448)})
	})
}

func TestDamageIsNeverLaundered(t *testing.T) {
	forEachKind(t, func(t *testing.T, spec packettest.Spec) {
		spec.Payload = packettest.Noise(15, 1)
		sound := packettest.BuildAll(spec.Segments(5))
		for victim := range sound {
			for offset := range sound[victim] {
				packets := slices.Clone(sound)
				packets[victim] = bytes.Clone(sound[victim])
				packets[victim][offset] ^= 1 << (offset % 8)
				roundTrip(t, packets, !spec.Bare)
			}
		}
	})
}

func TestWhereRunsEnd(t *testing.T) {
	type specs = []packettest.Spec
	for name, test := range map[string]struct {
		edit func(specs)
		want []int
	}{
		"nowhere":        {func(specs) {}, []int{4}},
		"push":           {func(s specs) { s[1].PSH = true }, []int{2, 2}},
		"first pushes":   {func(s specs) { s[0].PSH = true }, []int{1, 3}},
		"fin":            {func(s specs) { s[3].FIN = true }, []int{3, 1}},
		"cwr":            {func(s specs) { s[2].CWR = true }, []int{2, 1, 1}},
		"gap":            {func(s specs) { s[3].Sequence++ }, []int{3, 1}},
		"swapped":        {func(s specs) { s[2], s[3] = s[3], s[2] }, []int{2, 1, 1}},
		"other flow":     {func(s specs) { s[2].Port++ }, []int{2, 1, 1}},
		"congestion":     {func(s specs) { s[2].TrafficClass = 3 }, []int{2, 1, 1}},
		"new ack":        {func(s specs) { s[3].Ack++ }, []int{3, 1}},
		"new timestamp":  {func(s specs) { s[3].Timestamp++ }, []int{3, 1}},
		"other ID":       {func(s specs) { s[3].ID++ }, []int{3, 1}},
		"no payload":     {func(s specs) { s[3].Payload = nil }, []int{3, 1}},
		"longer payload": {func(s specs) { s[3].Payload = make([]byte, 101) }, []int{3, 1}},
		"shorter payload": {func(s specs) {
			s[2].Payload = s[2].Payload[:99]
			s[3].Sequence--
		}, []int{3, 1}},
	} {
		segments := packettest.Spec{MayFragment: true, Payload: packettest.Noise(400, 1)}.Segments(100)
		test.edit(segments)
		if got := roundTrip(t, packettest.BuildAll(segments), true); !slices.Equal(got, test.want) {
			t.Errorf("%s: writes of %v packets, want %v", name, got, test.want)
		}
	}
}

func TestWritesStayWithinTheKernelsLimits(t *testing.T) {
	tcp := packettest.BuildAll(packettest.Spec{Payload: make([]byte, 100*1448)}.Segments(1448))
	if got, want := roundTrip(t, tcp, true), []int{45, 45, 10}; !slices.Equal(got, want) {
		t.Errorf("TCP: writes of %v packets, want %v", got, want)
	}
	udp := packettest.BuildAll(packettest.Spec{UDP: true, Payload: make([]byte, 100*64)}.Segments(64))
	if got, want := roundTrip(t, udp, true), []int{64, 36}; !slices.Equal(got, want) {
		t.Errorf("UDP: writes of %v packets, want %v", got, want)
	}
	if writes, _ := coalesce(udp, true, false); len(writes) != len(udp) {
		t.Errorf("UDP for an old kernel: %d writes, want %d", len(writes), len(udp))
	}
}

func TestPaddingDoesNotBecomePayload(t *testing.T) {
	packets := packettest.BuildAll(packettest.Spec{UDP: true, Payload: []byte("abcdef")}.Segments(2))
	for i := range packets {
		packets[i] = append(packets[i], make([]byte, 60-len(packets[i]))...)
	}
	if got := roundTrip(t, packets, true); len(got) != len(packets) {
		t.Errorf("writes of %v packets", got)
	}
}

func FuzzCoalescer(f *testing.F) {
	for _, spec := range []packettest.Spec{{}, {IPv6: true, VLANs: 1}, {Bare: true, UDP: true}} {
		spec.Payload = packettest.Noise(25, 1)
		packets := packettest.BuildAll(spec.Segments(10))
		f.Add(packets[0], packets[1], packets[2], !spec.Bare)
	}
	f.Fuzz(func(t *testing.T, a, b, c []byte, ethernet bool) {
		packets := [][]byte{a, b, c}
		writes, counts := coalesce(packets, ethernet, true)
		for i, write := range writes {
			want := packets[:counts[i]]
			packets = packets[counts[i]:]
			if len(want) == 1 {
				samePackets(t, [][]byte{write}, [][]byte{append(make([]byte, HeaderBytes), want[0]...)})
				continue
			}
			// The headers may come back with another IPv4 ID.
			payload := parseHeader(write).headerBytes
			for j, got := range cutRead(t, write, ethernet) {
				samePackets(t, [][]byte{got[payload:]}, [][]byte{want[j][payload:]})
			}
		}
		if len(packets) != 0 {
			t.Errorf("%d packets were not written", len(packets))
		}
	})
}

func BenchmarkCoalesce(b *testing.B) {
	packets := packettest.BuildAll(packettest.Spec{Payload: packettest.Noise(45*1448, 1)}.Segments(1448))
	c := NewCoalescer(true, func([]byte, int) {})
	b.SetBytes(45 * 1514)
	for b.Loop() {
		for _, packet := range packets {
			c.Add(packet, true)
		}
		c.Flush()
	}
}
