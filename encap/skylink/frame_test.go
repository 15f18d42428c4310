package skylink

import (
	"bytes"
	"reflect"
	"testing"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"
)

// vector is a frame with the fields that an independent decoder found in it.
type vector struct {
	Frame  testenv.Hex
	Fields struct {
		Identity     string
		VC           uint8
		ARQOn        bool  `json:"arq_on"`
		HasPayload   *bool `json:"has_payload"`
		HasCRC       bool  `json:"has_crc"`
		Sequence     uint16
		Payload, Tag testenv.Hex
		Extensions   []struct {
			Type                              int
			Window, Remaining, Sequence, Mask uint16
			TX                                uint16 `json:"tx_sequence"`
			RX                                uint16 `json:"rx_sequence"`
			State                             ARQState
			Identifier                        uint32
		}
	}
	Coded  testenv.Hex
	Flags0 testenv.Hex `json:"golay_flags0"`
	Flags6 testenv.Hex `json:"golay_flags6"`
}

func (v *vector) want() Frame {
	fields := &v.Fields
	f := Frame{
		Identity: []byte(fields.Identity), Channel: fields.VC, Counter: fields.Sequence, ARQOn: fields.ARQOn,
		HasPayload: fields.HasPayload == nil || *fields.HasPayload, Payload: fields.Payload, Tag: fields.Tag, HasCRC: fields.HasCRC,
	}
	for _, e := range fields.Extensions {
		f.Present |= 1 << e.Type
		switch e.Type {
		case 0:
			f.Sequence = e.Sequence
		case 1:
			f.Request = Request{e.Sequence, e.Mask}
		case 2:
			f.Control = Control{e.TX, e.RX}
		case 3:
			f.Handshake = Handshake{e.State, e.Identifier}
		case 4:
			f.TDD = TDD{e.Window, e.Remaining}
		case 5:
			f.CounterReset = e.Sequence
		}
	}
	return f
}

func equalFrames(a, b Frame) bool {
	for _, f := range []*Frame{&a, &b} {
		f.Payload, f.Tag = append([]byte{}, f.Payload...), append([]byte{}, f.Tag...)
	}
	return reflect.DeepEqual(a, b)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestRealFramesParseToTheirFieldsAndAreRebuiltFromThem(t *testing.T) {
	for format, file := range map[Format]string{FS1: "foresail1_frames.json", FS1p: "foresail1p_frames.json"} {
		vectors := testenv.VectorJSON[[]vector](t, "skylink/"+file)
		for _, v := range vectors {
			got, err := Parse(v.Frame, format)
			if err != nil || !equalFrames(got, v.want()) {
				t.Errorf("%s: got %+v, %v\nwant %+v", file, got, err, v.want())
			}
			if want := v.want(); !bytes.Equal(must(want.AppendAs(nil, format, nil)), v.Frame) {
				t.Errorf("%x is not rebuilt", v.Frame)
			}
		}
		if len(vectors) != 8 {
			t.Errorf("%s has %d frames", file, len(vectors))
		}
	}
}

// The tag was made by b3sum, BLAKE3's reference tool, from the bytes before it.
func TestFS1pFrameWithEveryExtensionAndItsTag(t *testing.T) {
	want := testenv.Unhex(t, "67 4e3043414c4c31 0e 1234 17 4400fa0096 25ffff 530201020304 31fe0003 22fffe 10fd 6869 4888eea9")
	f := Frame{Identity: []byte("N0CALL1"), Channel: 2, Counter: 0x1234, ARQOn: true, HasPayload: true, Payload: []byte("hi"), Extensions: Extensions{
		Present: 1<<6 - 1, TDD: TDD{250, 150}, CounterReset: 65535, Handshake: Handshake{ARQOn, 0x01020304},
		Request: Request{254, 3}, Control: Control{255, 254}, Sequence: 253,
	}}
	key := NewFS1pKey([32]byte([]byte("whats the Elvish word for friend")))
	if got := must(f.AppendAs(nil, FS1p, key)); !bytes.Equal(got, want) || !key.Verify(want) || key.Verify(want[1:]) {
		t.Errorf("built %x\nwant %x", got, want)
	}
	if _, err := f.AppendAs(nil, FS1p, NewKey(nil)); err == nil {
		t.Error("a key of FS1 was taken")
	}
}

func TestFS1pCRCIsChecked(t *testing.T) {
	frame := testenv.VectorJSON[[]vector](t, "skylink/foresail1p_frames.json")[7].Frame
	frame[20] ^= 1
	if _, err := Parse(frame, FS1p); err == nil {
		t.Error("a damaged frame passed")
	}
}

func TestGoldenFramesAreRebuiltByteForByte(t *testing.T) {
	rebuilt, seen := 0, ExtensionSet(0)
	for _, name := range []string{"unreliable", "hmac_reset", "hmac_wrap", "arq_session", "arq_timeout", "tdd_growth"} {
		scenario := testenv.VectorJSON[struct {
			Key    testenv.Hex
			Events []vector
		}](t, "skylink/golden/"+name+".json")
		for _, v := range scenario.Events {
			if v.Frame == nil {
				continue
			}
			f, key := v.want(), NewKey(scenario.Key)
			if got := must(Parse(v.Frame, FS1)); !equalFrames(got, f) || key.Verify(v.Frame) != (len(f.Tag) > 0) {
				t.Errorf("%s: got %+v\nwant %+v", name, got, f)
			}
			if len(f.Tag) == 0 {
				key = nil
			}
			f.Tag = nil
			if got := must(f.Append(nil, key)); !bytes.Equal(got, v.Frame) {
				t.Errorf("%s: built %x\nwant %x", name, got, v.Frame)
			}
			checkCoding(t, v.Frame, &v)
			rebuilt, seen = rebuilt+1, seen|f.Present
		}
	}
	if t.Logf("%d frames", rebuilt); rebuilt < 50 || seen != 1<<6-1 {
		t.Errorf("only extensions %06b were seen", seen)
	}
}

func TestParseFollowsTheFlownReceiver(t *testing.T) {
	const start = "66 544553544753 "
	for text, want := range map[string]ExtensionSet{
		start + "00 08 0000 3f0102 5400fa0096":     WithTDD, // an unknown type
		start + "00 0a 0000 5400fa0096 5400000000": WithTDD, // a repeat
		start + "00 06 0000 00 5400fa0096":         0,       // a length of zero
	} {
		if f, err := Parse(testenv.Unhex(t, text), FS1); err != nil || f.Present != want || want != 0 && f.TDD != (TDD{250, 150}) {
			t.Errorf("%s: %+v, %v", text, f, err)
		}
	}
	for _, text := range []string{
		start + "00 00 00", start + "04 00 0000", start + "00 01 0000", start + "08 00 0000 01020304050607",
		start + "00 04 0000 4400fa00", start + "00 02 0000 3000", "67 544553544753 00 00 0000 00",
	} {
		if f, err := Parse(testenv.Unhex(t, text), FS1); err == nil {
			t.Errorf("%s passed as %+v", text, f)
		}
	}
}

func TestLargestPayloadFitsWithEverything(t *testing.T) {
	f := Frame{Identity: []byte("N0CALL"), HasPayload: true, Payload: make([]byte, MaxPayloadBytes)}
	f.Present = 1<<6 - 1
	if got := must(f.Append(nil, NewKey(nil))); len(got) != MaxFrameBytes {
		t.Errorf("%d bytes", len(got))
	}
	f.Payload = append(f.Payload, 0)
	if got, err := f.Append(nil, NewKey(nil)); err == nil || len(got) > 0 {
		t.Error("178 bytes were taken")
	}
}

func TestAnyFrameSurvivesTheRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		f := Frame{
			Identity: rapid.SliceOfN(rapid.Byte(), 6, 6).Draw(t, "identity"), Channel: rapid.Uint8Max(3).Draw(t, "channel"),
			Counter: rapid.Uint16().Draw(t, "counter"), Extensions: rapid.Make[Extensions]().Draw(t, "extensions"),
			HasPayload: true, Payload: rapid.SliceOfN(rapid.Byte(), 0, MaxPayloadBytes).Draw(t, "payload"),
		}
		f.Present = 1<<6 - 1
		if got := must(Parse(must(f.Append(nil, nil)), FS1)); !equalFrames(got, f) {
			t.Fatalf("got %+v", got)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add(testenv.Unhex(f, "66 544553544753 28 05 0000 5400fa0096 48656c6c6f20776f726c64 8a3785a5c56bbf0b"))
	f.Add(testenv.Unhex(f, "63 414243 01 0001 0a 4400fa00fa 220102 1001 ff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, format := range []Format{FS1, FS1p} {
			if frame, err := Parse(data, format); err == nil {
				if again := must(Parse(must(frame.AppendAs(nil, format, nil)), format)); !equalFrames(frame, again) {
					t.Errorf("%+v became %+v", frame, again)
				}
			}
		}
	})
}
