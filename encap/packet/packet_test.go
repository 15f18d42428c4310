package packet

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"spacegw/internal/testkit/testenv"
)

type encapsulationVectors struct {
	Packets []struct {
		Name      string
		Header    testenv.Hex
		Protocol  Protocol `json:"protocol_id"`
		User      uint8    `json:"user_defined"`
		Extension uint8
		Length    int `json:"total_length"`
		Data      testenv.Hex
		IPE       int
	}
	Invalid []struct {
		Hex testenv.Hex
		Why string
	}
}

func TestEncapsulationVectors(t *testing.T) {
	vectors := testenv.VectorJSON[encapsulationVectors](t, "ccsds/encap.json")
	if len(vectors.Packets) != 24 || len(vectors.Invalid) != 3 {
		t.Fatalf("%d packets and %d invalid ones", len(vectors.Packets), len(vectors.Invalid))
	}
	for _, v := range vectors.Packets {
		want := Encapsulation{v.Protocol, v.User, v.Extension, len(v.Header)}
		whole := make([]byte, v.Length)
		copy(whole, slices.Concat(v.Header, v.Data))
		got, data, err := ParseEncapsulation(whole)
		if err != nil || got != want || !bytes.Equal(data, whole[len(v.Header):]) {
			t.Errorf("%s: parsed as %+v with %d bytes, %v", v.Name, got, len(data), err)
		}
		if header := want.Append(nil, len(data)); !bytes.Equal(header, v.Header) {
			t.Errorf("%s: header %x, want %x", v.Name, header, v.Header)
		}
		if IsIdle(whole) != (v.Protocol == Idle) {
			t.Errorf("%s: IsIdle is %v", v.Name, IsIdle(whole))
		}
		if v.IPE != 0 {
			datagram, ok := Datagram(data)
			header, _ := AppendIPHeader(nil, datagram)
			if !ok || !bytes.Equal(append(header, datagram...), whole) {
				t.Errorf("%s: header %x before %x", v.Name, header, datagram)
			}
		}
	}
	for _, v := range vectors.Invalid {
		if _, err := Length(v.Hex); !errors.Is(err, ErrLength) {
			t.Errorf("%s: %v", v.Why, err)
		}
	}
}

func TestShortestEncapsulationHeaderCountsItself(t *testing.T) {
	for dataBytes, want := range map[int]string{
		1: "fd03", 253: "fdff", 254: "fe000102", 65531: "fe00ffff", 65532: "ff00000000010004",
	} {
		if got := (Encapsulation{Protocol: Ethernet}).Append(nil, dataBytes); !bytes.Equal(got, testenv.Unhex(t, want)) {
			t.Errorf("%d bytes: %x, want %s", dataBytes, got, want)
		}
	}
	if got := (Encapsulation{Protocol: Extended}).Append(nil, 1); len(got) != 4 {
		t.Errorf("%x has no room for the extended protocol ID", got)
	}
}

func TestIdleFillsEveryGap(t *testing.T) {
	for length, want := range map[int]string{
		1: "e0", 2: "e102", 255: "e1ff", 256: "e2000100", 65535: "e200ffff", 65536: "e300000000010000",
	} {
		gap, header := bytes.Repeat([]byte{0x55}, length), testenv.Unhex(t, want)
		FillIdle(gap)
		if !bytes.Equal(gap, append(header, make([]byte, length-len(header))...)) {
			t.Errorf("%d bytes: %.10x, want %s and zeros", length, gap, want)
		}
	}
}

func TestOnlyPlainIPIsADatagram(t *testing.T) {
	for data, want := range map[string]bool{
		"2145": true, "5760": true, "002145": true, "": false, "00": false, "21": false, "2160": false, "6145": false, "022145": false,
	} {
		if _, ok := Datagram(testenv.Unhex(t, data)); ok != want {
			t.Errorf("%q: %v", data, ok)
		}
	}
	if header, ok := AppendIPHeader(nil, []byte{0x55}); ok {
		t.Errorf("IP version 5 got the header %x", header)
	}
}

func TestSpaceHeaderFields(t *testing.T) {
	for text, want := range map[string]SpaceHeader{
		"0b3ac3e00245": {Secondary: true, APID: 826, Segment: Unsegmented, Count: 992, DataBytes: 582},
		"17fe7fffffff": {Command: true, APID: 2046, Segment: FirstSegment, Count: 16383, DataBytes: 65536},
		"000180000000": {APID: 1, Segment: LastSegment, DataBytes: 1},
	} {
		wire := testenv.Unhex(t, text)
		got, err := ParseSpaceHeader(wire)
		length, _ := Length(wire)
		if err != nil || got != want || !bytes.Equal(want.Append(nil), wire) || length != 6+want.DataBytes {
			t.Errorf("%s: %+v, %v, length %d, written as %x", text, got, err, length, want.Append(nil))
		}
	}
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	for text, want := range map[string]error{
		"0001c0000000aa": nil, "0001c0000000": ErrShort, "0001c0": ErrShort, "": ErrShort, "0001c0000000aabb": ErrLength,
		"2001c0000000aa": ErrVersion, "00000000000000": ErrPadding, "ff000000ffffffff": ErrLength,
	} {
		if err := Check(testenv.Unhex(t, text)); !errors.Is(err, want) {
			t.Errorf("%q: %v, want %v", text, err, want)
		}
	}
}

func TestTimeCodes(t *testing.T) {
	// 2000-01-01 is 42 years of 365 days and 10 leap days after the epoch: day 0x3BEC.
	at := time.Date(2000, 1, 1, 0, 0, 1, 2_003_400, time.UTC)
	cds, cuc := TimeCode(testenv.Unhex(t, "3bec000003ea0003")), TimeCode(testenv.Unhex(t, "4effa20100004e42"))
	if CDS(at) != cds || CUC(at) != cuc {
		t.Errorf("CDS %x, CUC %x", CDS(at), CUC(at))
	}
	if got, ok := cds.CDS(); !ok || !got.Equal(at.Truncate(time.Microsecond)) {
		t.Errorf("CDS reads as %v", got)
	}
	if got, ok := cuc.CUC(); !ok || !got.Equal(at) {
		t.Errorf("CUC reads as %v", got)
	}
	for text, want := range map[string]bool{"3bec05265fe703e7": true, "3bec05265fe80000": false, "3bec0000000003e8": false} {
		if _, ok := TimeCode(testenv.Unhex(t, text)).CDS(); ok != want {
			t.Errorf("CDS %s: valid is %v", text, ok)
		}
	}
	if got, ok := TimeCode(testenv.Unhex(t, "4effa20100989680")).CUC(); ok {
		t.Errorf("ten million ticks read as %v", got)
	}
}

func TestRealVIIRSGroupsHaveTheSizeTheyAnnounce(t *testing.T) {
	lacking, whole := map[APID]int{}, 0
	for rest := testenv.Vector(t, "aos/viirs_packets.pkts"); len(rest) > 0; {
		length, err := Length(rest)
		if err != nil {
			t.Fatal(err)
		}
		p := rest[:length]
		rest = rest[length:]
		primary, _ := ParseSpaceHeader(p)
		if secondary, user, ok := ParseSecondaryHeader(p); ok {
			if at, ok := secondary.Time.CDS(); !ok || at.Year() < 2011 || at.Year() > 2026 {
				t.Errorf("APID %d is from %v", primary.APID, at)
			}
			if !bytes.Equal(append(secondary.Append(primary.Append(nil)), user...), p) {
				t.Errorf("APID %d: %+v is not written as %.16x", primary.APID, secondary, p)
			}
			lacking[primary.APID] = secondary.GroupPackets
		}
		if lacking[primary.APID]--; primary.Segment == LastSegment && lacking[primary.APID] == 0 {
			whole++
		}
	}
	if whole != 5 {
		t.Errorf("%d groups ended where they should, want 5", whole)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"e0", "e9042145", "fa5300060102", "0b3a40000009 3bec000003ea0003 1000"} {
		f.Add(testenv.Unhex(f, seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if h, err := ParseSpaceHeader(b); err == nil && !bytes.HasPrefix(b, h.Append(nil)) {
			t.Errorf("%+v is written as %x", h, h.Append(nil))
		}
		if h, _, ok := ParseSecondaryHeader(b); ok {
			if at, ok := h.Time.CUC(); ok && CUC(at) != h.Time {
				t.Errorf("%v is written as %x", at, CUC(at))
			}
		}
		if e, data, err := ParseEncapsulation(b); err == nil {
			if err := Check(append(e.Append(nil, len(data)), data...)); err != nil {
				t.Errorf("%+v with %d bytes: %v", e, len(data), err)
			}
			Datagram(data)
		}
	})
}
