package aos

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"spacegw/encap/packet"
	"spacegw/internal/testkit/testenv"
)

func TestHeaderFields(t *testing.T) {
	for text, want := range map[string]Header{
		"6c50b8490343": {SCID: 177, VCID: 16, Count: 3<<24 | 12077315, Cycle: true}, // NOAA-21
		"67509630bc80": {SCID: 157, VCID: 16, Count: 9842876, Replay: true},         // Suomi NPP
		"6c7f00000000": {SCID: 177, VCID: IdleVCID},                                 // Figure SC-GND-8231
		"7fffffffffcf": {SCID: 255, VCID: 63, Count: 1<<28 - 1, Cycle: true, Replay: true},
	} {
		wire, written := testenv.Unhex(t, text), make([]byte, HeaderBytes)
		want.Put(written)
		if got, err := ParseHeader(wire); err != nil || got != want || !bytes.Equal(written, wire) {
			t.Errorf("%s: %+v, %v; written as %x", text, got, err, written)
		}
	}
	for text, want := range map[string]error{"6c50b84903": ErrShort, "2c50b8490343": ErrVersion} {
		if _, err := ParseHeader(testenv.Unhex(t, text)); !errors.Is(err, want) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestCountWrapsAtItsWidth(t *testing.T) {
	frame := make([]byte, HeaderBytes)
	for _, h := range []Header{{}, {Cycle: true}} {
		h.Count = 1<<h.CountBits() + 5
		h.Put(frame)
		if got, _ := ParseHeader(frame); got != (Header{Count: 5, Cycle: h.Cycle}) {
			t.Errorf("%+v came back as %+v", h, got)
		}
	}
}

func TestFHECVectors(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		FHEC []struct{ Header, FHEC testenv.Hex } `json:"aos_fhec"`
	}](t, "ccsds/coding.json").FHEC
	if len(vectors) == 0 {
		t.Fatal("no vectors")
	}
	for _, v := range vectors {
		frame := slices.Concat(v.Header, []byte{0, 0})
		if PutFHEC(frame); !bytes.Equal(frame[HeaderBytes:], v.FHEC) {
			t.Errorf("%x: %x, want %x", v.Header, frame[HeaderBytes:], v.FHEC)
		}
	}
}

func TestFHECCorrectsAnyTwoNibbles(t *testing.T) {
	good, covered := testenv.Unhex(t, "12340000005694dc"), []int{0, 1, 2, 3, 10, 11, 12, 13, 14, 15}
	for i, high := range covered {
		for _, low := range covered[:i] {
			for values := range 256 {
				frame := bytes.Clone(good)
				frame[high/2] ^= byte(values>>4) << (high % 2 * 4)
				frame[low/2] ^= byte(values&0xF) << (low % 2 * 4)
				if corrected, ok := CorrectHeader(frame); !ok || corrected != (values != 0) || !bytes.Equal(frame, good) {
					t.Fatalf("nibbles %d and %d, errors %02x: %x, %v, %v", high, low, values, frame, corrected, ok)
				}
			}
		}
	}
}

// The code's distance is five, so three errors can pass only for two others.
func TestFHECNeverTakesThreeWrongNibblesForNone(t *testing.T) {
	refused := 0
	for value := range 15 {
		frame := testenv.Unhex(t, "03240000005694dc")
		frame[5] ^= byte(value + 1)
		switch corrected, ok := CorrectHeader(frame); {
		case !ok:
			refused++
		case !corrected:
			t.Errorf("%x passed", frame)
		}
	}
	if refused < 8 {
		t.Errorf("only %d of 15 were refused", refused)
	}
}

func TestNoPacketStartIs07FFUnlessTheZoneNeedsMoreBits(t *testing.T) {
	for _, c := range []struct {
		zoneBytes, first int
		pointer          uint16
	}{{1094, packet.NoStart, 0x07FF}, {1094, 1093, 0x0445}, {2045, packet.NoStart, 0x07FF}, {4000, packet.NoStart, 0xFFFF}, {4000, 0x07FF, 0x07FF}} {
		field := make([]byte, PDUHeaderBytes+c.zoneBytes)
		PutMPDU(field, c.first)
		if zone, first := ParseMPDU(field); binary.BigEndian.Uint16(field) != c.pointer || len(zone) != c.zoneBytes || first != c.first {
			t.Errorf("%+v: %.2x read as %d in %d bytes", c, field, first, len(zone))
		}
	}
	for text, zoneBytes := range map[string]int{"07fe00": 0, "fffe00": 0, "ffff00": 1, "07": 0} {
		if zone, first := ParseMPDU(testenv.Unhex(t, text)); len(zone) != zoneBytes || first != packet.NoStart {
			t.Errorf("%s: %x, %d", text, zone, first)
		}
	}
}

func TestBitstreamPointer(t *testing.T) {
	for validBits, pointer := range map[int]uint16{0: 0x3FFE, 1: 0, 8: 7, 9: 8, 31: 30, 32: 0x3FFF} {
		field := make([]byte, PDUHeaderBytes+4)
		PutBPDU(field, validBits)
		data, bits, ok := ParseBPDU(field)
		if binary.BigEndian.Uint16(field) != pointer || !ok || bits != validBits || len(data) != (validBits+7)/8 {
			t.Errorf("%d bits: %x read as %d bits in %d bytes", validBits, field, bits, len(data))
		}
	}
	if _, _, ok := ParseBPDU([]byte{0, 8, 0}); ok {
		t.Error("a pointer outside the zone passed")
	}
}

func TestFillRepeatsThePattern(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		field := make([]byte, rapid.IntRange(0, 1109).Draw(t, "length"))
		if Fill(field, JPSSFill); !bytes.HasPrefix(bytes.Repeat([]byte{0xD6, 0x7A}, 555), field) {
			t.Fatalf("%x", field)
		}
	})
}

func FuzzFrame(f *testing.F) {
	f.Add([]byte("\x40\xC0\x00\x00\x00\x00\xD5\xFA\x00\x01\xE0\xE0"))
	f.Fuzz(func(t *testing.T, frame []byte) {
		frame = bytes.Clone(frame)
		if _, ok := CorrectHeader(frame); ok {
			if corrected, ok := CorrectHeader(frame); corrected || !ok {
				t.Errorf("%.8x is no code word", frame)
			}
		}
		h, err := ParseHeader(frame)
		if err != nil {
			return
		}
		h.Put(frame)
		if again, _ := ParseHeader(frame); again != h {
			t.Errorf("%+v came back as %+v", h, again)
		}
		ParseMPDU(frame[HeaderBytes:])
		if data, bits, _ := ParseBPDU(frame[HeaderBytes:]); len(data) != (bits+7)/8 {
			t.Errorf("%d bits in %d bytes", bits, len(data))
		}
	})
}
