package uslp

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"spacegw/encap/fecf"
	"spacegw/internal/testkit/testenv"
)

type vector struct {
	Name   string
	FECF   fecf.Kind
	Hex    testenv.Hex
	Fields struct {
		SCID         uint16
		Destination  int `json:"src_dest"`
		VCID         uint8
		MAP          uint8 `json:"map_id"`
		Truncated    bool
		Bypass, Ctrl int
		CountBytes   int `json:"count_len"`
		Count        uint64
		Insert       testenv.Hex `json:"insert_zone"`
		Rule         Rule
		UPID         UPID
		Pointer      *int
		TFDZ, OCF    testenv.Hex
	}
}

func (v vector) headers() (Header, DataHeader) {
	f := v.Fields
	h := Header{
		SCID: f.SCID, Destination: f.Destination == 1, VCID: f.VCID, MAP: f.MAP, Truncated: f.Truncated,
		Bypass: f.Bypass == 1, Command: f.Ctrl == 1, OCF: len(f.OCF) > 0, CountBytes: f.CountBytes, Count: f.Count,
	}
	if !h.Truncated {
		h.FrameBytes = len(v.Hex)
	}
	d := DataHeader{f.Rule, f.UPID, NoPointer}
	if f.Pointer != nil && *f.Pointer != 0xFFFF {
		d.Pointer = *f.Pointer
	}
	return h, d
}

func TestVectors(t *testing.T) {
	vectors := testenv.VectorJSON[struct{ Frames []vector }](t, "ccsds/uslp.json").Frames
	if len(vectors) != 32 {
		t.Fatalf("%d vectors", len(vectors))
	}
	for _, v := range vectors {
		h, d := v.headers()
		frame := bytes.Repeat([]byte{0x55}, len(v.Hex))
		at := h.Put(frame)
		at += copy(frame[at:], v.Fields.Insert)
		at += d.Put(frame[at:])
		copy(frame[at:], slices.Concat(v.Fields.TFDZ, v.Fields.OCF))
		if v.FECF.Put(frame); !bytes.Equal(frame, v.Hex) || !v.FECF.Check(v.Hex) {
			t.Errorf("%s: built as %x, want %x", v.Name, frame, v.Hex)
		}

		if got, err := ParseHeader(v.Hex); err != nil || got != h {
			t.Errorf("%s: header %+v, %v; want %+v", v.Name, got, err, h)
		}
		wantZone := v.Fields.TFDZ
		if d.Rule != SpanningPackets && d.Pointer != NoPointer {
			wantZone = wantZone[:d.Pointer+1]
		}
		got, zone, err := ParseDataField(v.Hex[h.Bytes()+len(v.Fields.Insert) : len(v.Hex)-len(v.Fields.OCF)-v.FECF.Bytes()])
		if err != nil || got != d || !bytes.Equal(zone, wantZone) {
			t.Errorf("%s: data field %+v, %x, %v", v.Name, got, zone, err)
		}
	}
}

func TestIdleFillCarriesOnFromFrameToFrame(t *testing.T) {
	var fill IdleFill
	for _, want := range []string{"3f0006 ffffffff6db6d8", "3f000c 61451f11f19716723cbe7e00b1"} {
		field := make([]byte, len(testenv.Unhex(t, want)))
		if fill.PutDataField(field); !bytes.Equal(field, testenv.Unhex(t, want)) {
			t.Errorf("%x, want %s", field, want)
		}
	}
}

func TestLongestFrameAndWrappingCount(t *testing.T) {
	frame := make([]byte, 8)
	Header{FrameBytes: MaxFrameBytes, CountBytes: 1, Count: 0x1FF}.Put(frame)
	if length, err := FrameBytes(frame[:PrefixBytes]); err != nil || length != 65536 || string(frame) != "\xC0\x00\x00\x00\xFF\xFF\x01\xFF" {
		t.Errorf("%x: %d, %v", frame, length, err)
	}
}

func TestWhatIsNotAFrameIsNamed(t *testing.T) {
	for text, want := range map[string]error{
		"c00000": ErrShort, "c000000000": ErrShort, "c00000000008": ErrShort, "c000000000090201": ErrShort,
		"d0000000000800": ErrVersion, "c0000000000500": ErrLength, "c00000000007020102": ErrLength,
	} {
		if _, err := ParseHeader(testenv.Unhex(t, text)); !errors.Is(err, want) {
			t.Errorf("header %s: %v, want %v", text, err, want)
		}
	}
	for text, want := range map[string]error{"": ErrShort, "0000": ErrShort, "000001aa": ErrPointer, "25fffeaa": ErrPointer} {
		if _, _, err := ParseDataField(testenv.Unhex(t, text)); !errors.Is(err, want) {
			t.Errorf("data field %s: %v, want %v", text, err, want)
		}
	}
	if _, err := FrameBytes(testenv.Unhex(t, "cabcd847e5c0")); !errors.Is(err, ErrTruncated) {
		t.Errorf("the length of a truncated frame: %v", err)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(testenv.Unhex(f, "c04d2d4a0011020102000000deadbeef0e51"))
	f.Add(testenv.Unhex(f, "cabcd847e5c0ffee"))
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, err := ParseHeader(frame)
		if err != nil {
			return
		}
		written := make([]byte, len(frame))
		field := frame[h.Put(written):]
		if again, err := ParseHeader(written); err != nil || again != h {
			t.Errorf("%+v came back as %+v, %v", h, again, err)
		}
		if d, zone, err := ParseDataField(field); err == nil {
			if header := written[:d.Put(written)]; !bytes.HasPrefix(field, append(header, zone...)) {
				t.Errorf("%+v is written as %x", d, header)
			}
		}
	})
}
