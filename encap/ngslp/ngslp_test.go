package ngslp

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"spacegw/internal/testkit/testenv"
)

// Nothing else implements the draft, so the frames here are worked out from its
// figures, field by field.

// bits packs a string of binary digits, ignoring spaces.
func bits(text string) (packed []byte) {
	for text = strings.ReplaceAll(text, " ", ""); text != ""; text = text[8:] {
		value, _ := strconv.ParseUint(text[:8], 2, 8)
		packed = append(packed, byte(value))
	}
	return packed
}

func wantHeader(t rapid.TB, h Header, wire []byte) {
	t.Helper()
	written := bytes.Repeat([]byte{0x55}, 20)
	if written = written[:h.Put(written)]; !bytes.Equal(written, wire) {
		t.Errorf("%+v is written as %x, want %x", h, written, wire)
	}
	if got, err := ParseHeader(wire); err != nil || got != h {
		t.Errorf("%x reads as %+v, %v; want %+v", wire, got, err, h)
	}
}

func TestEmergencyCommandIsSevenBytes(t *testing.T) {
	frame := testenv.Unhex(t, "d0 0006 07 91a0 a5")
	h := Header{Destination: true, FrameBytes: MinFrameBytes, VCID: 1, SCIDUse: InFlight, SCID: 0x1234}
	wantHeader(t, h, frame[:6])
	if _, command, err := ParseDataField(frame[h.Bytes():], h); err != nil || string(command) != "\xA5" {
		t.Errorf("the command is %x, %v", command, err)
	}
}

func TestEachFieldAlone(t *testing.T) {
	for text, h := range map[string]Header{
		"c0 0006 00 0000":                {FrameBytes: 7},
		"d0 0006 00 0000":                {FrameBytes: 7, Destination: true},
		"c8 0006 00 0000":                {FrameBytes: 7, Subchannels: true},
		"c4 0006 00 0000":                {FrameBytes: 7, Streaming: true},
		"c2 0006 00 0000":                {FrameBytes: 7, MCInsert: true},
		"c1 0006 00 0000":                {FrameBytes: 7, VCInsert: true},
		"c0 ffff 00 0000":                {FrameBytes: MaxFrameBytes},
		"c0 0006 fc 0000":                {FrameBytes: 7, VCID: IdleVCID},
		"c0 0006 03 0000":                {FrameBytes: 7, SCIDUse: InFlight},
		"c0 0006 00 fff8":                {FrameBytes: 7, SCID: MaxSCID},
		"c0 0006 00 0001 ab":             {FrameBytes: 7, CountBytes: 1, Count: 0xAB},
		"c0 000c 00 0007 01020304050607": {FrameBytes: 13, CountBytes: 7, Count: 0x01020304050607},
	} {
		wantHeader(t, h, testenv.Unhex(t, text))
	}
}

func TestAnyHeaderFollowsFigure22(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		figure := "110"
		field := func(name string, width int, least uint64) uint64 {
			if width == 0 {
				return 0
			}
			value := rapid.Uint64Range(least, 1<<width-1).Draw(t, name)
			figure += fmt.Sprintf("%0*b", width, value)
			return value
		}
		h := Header{
			Destination: field("destination", 1, 0) == 1,
			Subchannels: field("sub-channels", 1, 0) == 1,
			Streaming:   field("streaming", 1, 0) == 1,
			MCInsert:    field("MC insert", 1, 0) == 1,
			VCInsert:    field("VC insert", 1, 0) == 1,
			FrameBytes:  int(field("length", 16, 12)) + 1,
			VCID:        uint8(field("VCID", 6, 0)),
			SCIDUse:     uint8(field("SCID use", 2, 0)),
			SCID:        uint16(field("SCID", 13, 0)),
			CountBytes:  int(field("count size", 3, 0)),
		}
		h.Count = field("count", 8*h.CountBytes, 0)
		wantHeader(t, h, bits(figure))
	})
}

func TestInsertZoneLengthCountsOnlyItsData(t *testing.T) {
	for length, prefix := range map[int]string{0: "00", 127: "7f", 128: "8080", MaxInsertBytes: "ffff"} {
		data := bytes.Repeat([]byte{0xAA}, length)
		want, field := append(testenv.Unhex(t, prefix), data...), make([]byte, InsertBytes(length)+1)
		if used := PutInsert(field, data); !bytes.Equal(field[:used], want) {
			t.Errorf("%d bytes: %.4x in %d", length, field, used)
		}
		if got, rest, err := ParseInsert(field); err != nil || !bytes.Equal(got, data) || len(rest) != 1 {
			t.Errorf("%d bytes: read %d, leaving %d, %v", length, len(got), len(rest), err)
		}
	}
	if data, _, _ := ParseInsert([]byte{0x80, 1, 0xAA}); string(data) != "\xAA" {
		t.Errorf("a short zone with a long prefix holds %x", data)
	}
}

func TestDataFieldForms(t *testing.T) {
	both := Header{Subchannels: true, Streaming: true}
	for _, c := range []struct {
		figure string
		h      Header
		d      DataHeader
	}{
		{"", Header{}, DataHeader{Pointer: NoPointer}},
		{"01 111111 00000111", Header{Subchannels: true}, DataHeader{Subchannel{Packets, 63, 7}, NoPointer}},
		{"00000001 00000010", Header{Streaming: true}, DataHeader{Pointer: 258}},
		{"01 000101 11111111 11111111 11111111", both, DataHeader{Subchannel{Packets, 5, 255}, NoPointer}},
		{"10 000000 00000000 00000000 00000011", both, DataHeader{Subchannel{Octets, 0, 0}, 3}},
	} {
		field := make([]byte, 4)
		if field = field[:c.d.Put(field, c.h)]; !bytes.Equal(field, bits(c.figure)) {
			t.Errorf("%+v is written as %08b, want %s", c.d, field, c.figure)
		}
		if d, information, err := ParseDataField(append(bits(c.figure), "data"...), c.h); err != nil || d != c.d || string(information) != "data" {
			t.Errorf("%s reads as %+v before %q, %v", c.figure, d, information, err)
		}
	}
}

func TestOctetPointerCountsTheValidOnes(t *testing.T) {
	for pointer, want := range map[int]string{0: "", 3: "dat", 4: "data", NoPointer: "data", 5: ""} {
		if got, ok := (DataHeader{Pointer: pointer}).ValidOctets([]byte("data")); string(got) != want || ok != (pointer != 5) {
			t.Errorf("pointer %d: %q, %v", pointer, got, ok)
		}
	}
}

func TestWhatIsNotAFrameIsNamed(t *testing.T) {
	for text, want := range map[string]error{
		"c000": ErrShort, "c0000600": ErrShort, "c00008000002ab": ErrShort,
		"e00006000000": ErrVersion, "c00004000000": ErrLength, "c00006000002abcd": ErrLength,
	} {
		if _, err := ParseHeader(testenv.Unhex(t, text)); !errors.Is(err, want) {
			t.Errorf("header %s: %v, want %v", text, err, want)
		}
	}
	for _, text := range []string{"", "80", "02aa", "8002aa"} {
		if _, _, err := ParseInsert(testenv.Unhex(t, text)); !errors.Is(err, ErrShort) {
			t.Errorf("insert zone %s: %v", text, err)
		}
	}
	if _, _, err := ParseDataField([]byte{1, 2, 3}, Header{Subchannels: true, Streaming: true}); !errors.Is(err, ErrShort) {
		t.Errorf("a cut data header: %v", err)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(testenv.Unhex(f, "ce 000f 07 91a1 09 02aabb 8500 0002 ccdd"))
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, err := ParseHeader(frame)
		if err != nil {
			return
		}
		wantHeader(t, h, frame[:h.Bytes()])
		field := frame[h.Bytes():]
		if h.MCInsert {
			_, field, _ = ParseInsert(field)
		}
		if d, information, err := ParseDataField(field, h); err == nil {
			written := make([]byte, 4)
			if written = written[:d.Put(written, h)]; !bytes.Equal(append(written, information...), field) {
				t.Errorf("%+v is written as %x", d, written)
			}
			d.ValidOctets(information)
		}
	})
}
