package tm

import (
	"bytes"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"spacegw/encap/packet"
	"spacegw/internal/testkit/testenv"
)

func TestRealHeaders(t *testing.T) {
	recordings := testenv.VectorJSON[map[string]struct {
		FrameBytes     int           `json:"frame_bytes"`
		SCID           uint16        `json:"scid"`
		OCF            bool          `json:"ocf"`
		ByChannel      map[uint8]int `json:"frames_by_vc"`
		SecondaryBytes int           `json:"secondary_header_bytes"`
		LengthID       int           `json:"segment_length_id"`
		Idle           int           `json:"idle_frames"`
		NoStart        int           `json:"no_start_frames"`
	}](t, "tm-tc/tm.json")
	for _, name := range []string{"hera", "euclid", "dart", "integral"} {
		want, byChannel, byPointer := recordings[name], map[uint8]int{}, map[int]int{}
		for frame := range slices.Chunk(testenv.Vector(t, "tm-tc/"+name+".frames"), want.FrameBytes) {
			h, err := ParseHeader(frame)
			if err != nil || h.SCID != want.SCID || h.OCF != want.OCF || h.SecondaryBytes != want.SecondaryBytes {
				t.Fatalf("%s: %+v, %v", name, h, err)
			}
			byChannel[h.VCID]++
			byPointer[h.Pointer]++
			rebuilt := bytes.Clone(frame)
			clear(rebuilt[:HeaderBytes+min(h.SecondaryBytes, 1)])
			if h.Put(rebuilt); want.LengthID == 3 && !bytes.Equal(rebuilt, frame) {
				t.Fatalf("%s: %x rebuilt as %x", name, frame[:7], rebuilt[:7])
			}
		}
		if !maps.Equal(byChannel, want.ByChannel) || byPointer[OnlyIdle] != want.Idle || byPointer[packet.NoStart] != want.NoStart {
			t.Errorf("%s: channels %v, pointers %v", name, byChannel, byPointer)
		}
	}
}

func TestEveryHeaderIsReadAsWritten(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		h := Header{
			SCID: rapid.Uint16Max(MaxSCID).Draw(t, "scid"), VCID: rapid.Uint8Max(MaxVCID).Draw(t, "vcid"),
			OCF: rapid.Bool().Draw(t, "ocf"), Opaque: rapid.Bool().Draw(t, "opaque"), OrderFlag: rapid.Bool().Draw(t, "order"),
			MasterCount: rapid.Uint8().Draw(t, "master"), Count: rapid.Uint8().Draw(t, "count"),
			Pointer:        rapid.IntRange(packet.NoStart, OnlyIdle).Draw(t, "pointer"),
			SecondaryBytes: rapid.IntRange(0, MaxSecondaryBytes).Draw(t, "secondary"),
		}
		frame := make([]byte, HeaderBytes+1)
		n := h.Put(frame)
		if got, err := ParseHeader(frame); got != h || err != nil || n != HeaderBytes+h.SecondaryBytes {
			t.Fatalf("%+v, %v", got, err)
		}
	})
}

func FuzzHeader(f *testing.F) {
	f.Add([]byte{0x0B, 0x53, 1, 2, 0x98, 0x00, 0x07})
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, err := ParseHeader(frame)
		if err != nil {
			return
		}
		rebuilt := make([]byte, HeaderBytes+1)
		h.Put(rebuilt)
		if again, _ := ParseHeader(rebuilt); again != h || !bytes.Equal(rebuilt[:4], frame[:4]) {
			t.Fatalf("%x became %x", frame, rebuilt)
		}
	})
}
