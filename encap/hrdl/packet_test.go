package hrdl

import (
	"bytes"
	"fmt"
	"testing"

	"spacegw/encap/packet"
	"spacegw/internal/testkit/testenv"
)

func TestPacketsMatchTheOutsideVectors(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		Packets []struct {
			Name   string
			Hex    testenv.Hex
			Fields struct {
				Type, ZOE     int
				APID          packet.APID
				Flags         packet.Segment `json:"seq_flags"`
				Count         uint16         `json:"seq_count"`
				Coarse        uint32
				Fine          uint8
				TimeID        TimeID `json:"time_id"`
				CheckwordFlag int    `json:"checkword_flag"`
				PacketType    uint8  `json:"packet_type"`
				Word7, Word8  uint32
				Checkword     string
			}
		}
	}](t, "ccsds/iss.json")
	if len(vectors.Packets) == 0 {
		t.Fatal("no vectors")
	}
	for _, v := range vectors.Packets {
		f := v.Fields
		want := Header{
			SpaceHeader: packet.SpaceHeader{Command: f.Type == 1, Secondary: true, APID: f.APID, Segment: f.Flags, Count: f.Count, DataBytes: len(v.Hex) - 6},
			GPSSeconds:  f.Coarse, Fine: f.Fine, TimeID: f.TimeID, Checkword: f.CheckwordFlag == 1, ZOE: f.ZOE == 1,
			Type: f.PacketType, ID: f.Word7<<16 | f.Word8,
		}
		if got, _, wrong := ParsePacket(v.Hex); wrong != nil || got != want || got.Check() != nil {
			t.Errorf("%s: parsed as %+v, %v", v.Name, got, wrong)
		}
		if got := want.Append(nil); !bytes.Equal(got, v.Hex[:HeaderBytes]) {
			t.Errorf("%s: built as %x", v.Name, got)
		}
		if got := fmt.Sprintf("%04x", Checkword(v.Hex[:len(v.Hex)-2])); want.Checkword && got != f.Checkword {
			t.Errorf("%s: checkword %s, want %s", v.Name, got, f.Checkword)
		}
	}
}

func FuzzParsePacket(f *testing.F) {
	f.Add(goodPacket(100))
	f.Add(goodPacket(19))
	f.Fuzz(func(t *testing.T, whole []byte) {
		var sum uint16
		for i := 1; i < len(whole); i += 2 {
			sum += uint16(whole[i-1])<<8 + uint16(whole[i])
		}
		if len(whole) <= packet.MaxSpaceBytes && Checkword(whole) != sum {
			t.Fatalf("checkword %04x, want %04x", Checkword(whole), sum)
		}
		h, user, wrong := ParsePacket(whole)
		if wrong == nil && h.Check() == nil && !bytes.HasPrefix(whole, append(h.Append(nil), user...)) {
			t.Fatalf("%+v does not give the packet back", h)
		}
	})
}
