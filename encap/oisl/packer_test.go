package oisl

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"pgregory.net/rapid"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

func packAll(p *Packer, packets ...[]byte) (payloads [][]byte) {
	next := func() (packet []byte) {
		if len(packets) > 0 {
			packet, packets = packets[0], packets[1:]
		}
		return packet
	}
	for {
		payload := bytes.Repeat([]byte{0xEE}, PayloadBytes)
		if !p.Pack(payload, next) {
			return payloads
		}
		payloads = append(payloads, payload)
	}
}

func unpackAll(noFCS bool, payloads ...[]byte) (packets [][]byte, faults []Fault) {
	u := Unpacker{
		NoFCS:   noFCS,
		Deliver: func(packet []byte) { packets = append(packets, bytes.Clone(packet)) },
		Discard: func(fault Fault) { faults = append(faults, fault) },
	}
	for _, payload := range payloads {
		u.Unpack(payload)
	}
	u.Reset()
	return packets, faults
}

func packetsOf(lengths ...int) (packets [][]byte) {
	for i, length := range lengths {
		packets = append(packets, linetest.Noise(uint64(i), length))
	}
	return packets
}

func padded(packet []byte) []byte {
	return slices.Concat(packet, make([]byte, max(0, minEthernetBytes-len(packet))))
}

func equalPackets(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

func TestPackingMatchesVectors(t *testing.T) {
	v := readLineVectors(t)
	var sent, delivered, payloads [][]byte
	for _, packet := range v.Ethernet {
		sent, delivered = append(sent, packet), append(delivered, padded(packet))
	}
	for _, frame := range v.Frames {
		if FrameType(frame.Fields.Kind) == Data {
			payloads = append(payloads, frame.Payload[:PayloadBytes])
		}
	}
	if got := packAll(&Packer{Sequence: 1022}, sent...); len(got) == 0 || !equalPackets(got, payloads) {
		t.Errorf("packed %d payloads that differ from the vectors' %d", len(got), len(payloads))
	}
	if got, faults := unpackAll(false, payloads...); !equalPackets(got, delivered) || faults != nil {
		t.Errorf("unpacked %d packets of %d, with faults %v", len(got), len(delivered), faults)
	}
}

// The lengths include 65 to 67, those that fill a payload exactly, and those that leave
// room for nothing but the next packet's header or for a part of their own FCS.
func TestPacketsKeepTheirLength(t *testing.T) {
	lengths := []int{MaxPacketBytes}
	for offset := range 24 {
		lengths = append(lengths, 1+offset, 50+offset, zoneBytes-16+offset, 2*zoneBytes-16+offset)
	}
	for _, noFCS := range []bool{false, true} {
		for _, length := range lengths {
			want := packetsOf(length, 61)
			got, faults := unpackAll(noFCS, packAll(&Packer{NoFCS: noFCS}, want...)...)
			if !noFCS {
				want[0] = padded(want[0])
			}
			if !equalPackets(got, want) || faults != nil {
				t.Errorf("%d bytes, NoFCS %t: %d packets, faults %v", length, noFCS, len(got), faults)
			}
		}
	}
}

func TestDiscardRules(t *testing.T) {
	// Packet 1 runs from the first payload, through the second, to 132 bytes into the third.
	packets := packetsOf(100, 3824, 100, 100)
	const afterPacket1 = wordBytes + 132
	setLength := func(word []byte, length uint16) {
		binary.LittleEndian.PutUint16(word, binary.LittleEndian.Uint16(word)&^lengthMask|length)
	}
	for name, c := range map[string]struct {
		spoil     func(p [][]byte)
		delivered []int
		faults    []Fault
	}{
		"start lost":           {func(p [][]byte) { p[0] = nil }, []int{2, 3}, []Fault{IncompletePacket}},
		"middle lost":          {func(p [][]byte) { p[1] = nil }, []int{0, 2, 3}, []Fault{IncompletePacket}},
		"end lost":             {func(p [][]byte) { p[2] = nil }, []int{0}, []Fault{IncompletePacket}},
		"sequence skips":       {func(p [][]byte) { p[2][2] ^= 1 }, []int{0, 2, 3}, []Fault{IncompletePacket}},
		"payload magic":        {func(p [][]byte) { p[1][3] = 0xAA }, []int{0, 2, 3}, []Fault{BadPayloadHeader, IncompletePacket}},
		"payload cut short":    {func(p [][]byte) { p[2] = p[2][:200] }, []int{0}, []Fault{BadPayloadHeader, IncompletePacket}},
		"packet magic":         {func(p [][]byte) { p[2][afterPacket1+3] = 0 }, []int{0, 1}, []Fault{BadPacketHeader}},
		"packet header zeroed": {func(p [][]byte) { clear(p[2][afterPacket1:][:4]) }, []int{0, 1}, []Fault{BadPacketHeader}},
		"claims too much":      {func(p [][]byte) { setLength(p[0][112:], 16000) }, []int{0, 2, 3}, []Fault{BadPacketLength}},
		"shorter than an FCS":  {func(p [][]byte) { setLength(p[2][afterPacket1+108:], 3) }, []int{0, 1, 2}, []Fault{BadPacketLength, BadPacketHeader}},
		"wrong FCS":            {func(p [][]byte) { p[1][500] ^= 1 }, []int{0, 2, 3}, []Fault{BadFCS}},
		"length capped":        {func(p [][]byte) { setLength(p[1], zoneBytes) }, []int{0, 1, 2, 3}, nil},
	} {
		payloads := packAll(new(Packer), packets...)
		c.spoil(payloads)
		got, faults := unpackAll(false, slices.DeleteFunc(payloads, func(p []byte) bool { return p == nil })...)
		var want [][]byte
		for _, i := range c.delivered {
			want = append(want, packets[i])
		}
		if !equalPackets(got, want) || !slices.Equal(faults, c.faults) {
			t.Errorf("%s: %d packets, faults %v", name, len(got), faults)
		}
	}
}

// Without an FCS, nothing but the rules keeps the halves of two packets apart.
func TestExactlyThePacketsOfLostPayloadsAreLost(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		length := rapid.OneOf(rapid.IntRange(1, 200), rapid.IntRange(1, 9000), rapid.IntRange(zoneBytes-12, zoneBytes))
		packets := packetsOf(rapid.SliceOfN(length, 1, 30).Draw(t, "lengths")...)
		packer := Packer{NoFCS: true, Sequence: Sequence(rapid.IntRange(1000, 1023).Draw(t, "sequence"))}
		var kept, want [][]byte
		var lost []bool
		for _, payload := range packAll(&packer, packets...) {
			if lost = append(lost, rapid.IntRange(0, 4).Draw(t, "fate") == 4); !lost[len(lost)-1] {
				kept = append(kept, payload)
			}
		}
		start := 0
		for _, packet := range packets {
			end := start + wordBytes + wholeWords(len(packet))
			if !slices.Contains(lost[start/zoneBytes:(end-1)/zoneBytes+1], true) {
				want = append(want, packet)
			}
			start = end
		}
		if got, _ := unpackAll(true, kept...); !equalPackets(got, want) {
			t.Fatalf("%d packets, want %d", len(got), len(want))
		}
	})
}

func TestFrameLayerDoesNotAllocate(t *testing.T) {
	packets, sent, delivered := packetsOf(42, 1514, 9014), 0, 0
	next := func() []byte { sent++; return packets[sent%len(packets)] }
	var packer Packer
	unpacker := Unpacker{Deliver: func([]byte) { delivered++ }}
	frame := make([]byte, FrameBytes)
	allocations := testing.AllocsPerRun(1, func() {
		for range 100 {
			packer.Pack(Payload(frame), next)
			SealPayload(frame)
			(&Header{Type: Data}).Put(frame)
			if _, ok := ParseHeader(frame); ok && CheckPayload(frame) {
				unpacker.Unpack(Payload(frame))
			}
		}
	})
	if allocations > 0 || delivered < sent-1 {
		t.Errorf("%v allocations; %d of %d packets", allocations, delivered, sent)
	}
}

// Whatever came before, the packets of a good payload are delivered.
func FuzzUnpacker(f *testing.F) {
	f.Add(slices.Concat(packAll(new(Packer), packetsOf(60, 2500, 70)...)...), false)
	f.Add([]byte{0, 0, 0, 0xAB, 0xFF, 0x3F, 0xEF, 0xCD}, true)
	good := packetsOf(64, 2000)
	f.Fuzz(func(t *testing.T, data []byte, noFCS bool) {
		var payloads [][]byte
		for piece := range slices.Chunk(data, PayloadBytes) {
			payloads = append(payloads, slices.Concat(piece, make([]byte, PayloadBytes-len(piece))))
		}
		got, _ := unpackAll(noFCS, append(payloads, packAll(&Packer{NoFCS: noFCS}, good...)...)...)
		if len(got) < len(good) || !equalPackets(got[len(got)-len(good):], good) {
			t.Fatal("the good packets did not arrive")
		}
		for _, packet := range got {
			if len(packet) == 0 || len(packet) > lengthMask {
				t.Fatalf("a packet of %d bytes", len(packet))
			}
		}
	})
}
