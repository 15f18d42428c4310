package tc

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"spacegw/encap/fecf"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

type coded struct {
	Name        string
	Frame, CLTU testenv.Hex
	Randomized  bool
	tail        []byte
}

func outsideCLTUs(t *testing.T) []coded {
	t.Helper()
	v := testenv.VectorJSON[struct {
		Yamcs   []coded                               `json:"made_by_yamcs"`
		Dariol  []coded                               `json:"from_dariol83_dumpFile_tc_2"`
		SpacePy struct{ Frames, CLTUs []testenv.Hex } `json:"from_spacepylibrary"`
	}](t, "tm-tc/tc.json")
	all := slices.Concat(v.Yamcs, v.Dariol)
	for i, frame := range v.SpacePy.Frames {
		all = append(all, coded{Frame: frame, CLTU: v.SpacePy.CLTUs[i], tail: bytes.Repeat([]byte{0x55}, 8)})
	}
	if len(all) != 25 {
		t.Fatalf("read %d vectors", len(all))
	}
	return all
}

func TestOutsideCLTUsAreReadAndRebuilt(t *testing.T) {
	for i, v := range outsideCLTUs(t) {
		line := CLTU{Randomize: v.Randomized, Tail: v.tail}
		if got := line.NewEncoder().AppendLine(nil, v.Frame); !bytes.Equal(got, v.CLTU) || len(got) != CLTUBytes(len(v.Frame)) {
			t.Errorf("%d %s: built %x, want %x", i, v.Name, got, v.CLTU)
		}
		if got := linetest.Decode(line.NewDecoder(), v.CLTU, 3); len(got) != 1 || !bytes.Equal(got[0].Data, v.Frame) {
			t.Errorf("%d %s: read %v", i, v.Name, got)
		}
		h, err := ParseHeader(v.Frame)
		rebuilt := make([]byte, HeaderBytes)
		if h.Put(rebuilt); err != nil || h.FrameBytes != len(v.Frame) || !bytes.HasPrefix(v.Frame, rebuilt) {
			t.Errorf("%d %s: header %+v, %v, rebuilt as %x", i, v.Name, h, err, rebuilt)
		}
		if v.Name != "" && (h.Command != strings.HasPrefix(v.Name, "BC") || h.Bypass == strings.HasPrefix(v.Name, "AD")) {
			t.Errorf("%s: read as %+v", v.Name, h)
		}
	}
}

func TestABlockCorrectsOneErrorAndRefusesTwo(t *testing.T) {
	good := block{0x22, 0xF6, 0x00, 0xFF, 0x00, 0x42, 0x1A, 0x12}
	for i := range 64 {
		b := good
		b.flip(i)
		if corrected, ok := b.correct(); !corrected || !ok || b != good {
			t.Fatalf("bit %d: %x", i, b)
		}
		for j := range i {
			b = good
			b.flip(i)
			b.flip(j)
			if _, ok := b.correct(); ok {
				t.Fatalf("bits %d and %d pass", i, j)
			}
		}
		b = tail
		b.flip(i)
		if _, ok := b.correct(); ok {
			t.Errorf("the tail passes with bit %d wrong", i)
		}
	}
}

func frameOf(seed uint64, length int) []byte {
	frame := linetest.Noise(seed, length)
	Header{SCID: 171, VCID: uint8(seed), FrameBytes: length, Sequence: uint8(seed >> 8)}.Put(frame)
	fecf.CRC16.Put(frame)
	return frame
}

func TestFramesSurviveAnUntidyLine(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		cltu := CLTU{Randomize: rapid.Bool().Draw(t, "randomize"), Check: fecf.CRC16.Check}
		var line []byte
		var want [][]byte
		for range rapid.IntRange(1, 6).Draw(t, "CLTUs") {
			seed := rapid.Uint64().Draw(t, "seed")
			var frames [][]byte
			for i := range rapid.IntRange(1, 3).Draw(t, "frames") {
				frames = append(frames, frameOf(seed+uint64(i), rapid.IntRange(8, MaxFrameBytes).Draw(t, "length")))
			}
			unit := cltu.NewEncoder().AppendLine(nil, bytes.Join(frames, nil))
			switch rapid.SampledFrom([]string{"whole", "errors", "cut", "no tail", "noise"}).Draw(t, "fate") {
			case "errors":
				for at := startBytes; at < len(unit); at += blockBytes {
					(*block)(unit[at:]).flip(int((seed + uint64(at)*7) % 64))
				}
			case "cut":
				unit, frames = unit[:rapid.IntRange(0, CLTUBytes(len(frames[0]))-3*blockBytes).Draw(t, "cut")], nil
			case "no tail":
				unit = append(unit[:len(unit)-blockBytes], bytes.Repeat([]byte{0xAA}, 40)...)
			case "noise":
				unit = append(unit, linetest.Noise(seed, 300)...)
			}
			line, want = append(line, unit...), append(want, frames...)
		}
		if line = linetest.Delayed(line, rapid.IntRange(0, 7).Draw(t, "offset")); rapid.Bool().Draw(t, "inverted") {
			line = linetest.Inverted(line)
		}
		got := linetest.Decode(cltu.NewDecoder(), line, rapid.IntRange(1, 9000).Draw(t, "piece"))
		if len(got) != len(want) {
			t.Fatalf("%d frames of %d", len(got), len(want))
		}
		for i := range got {
			if !bytes.Equal(got[i].Data, want[i]) {
				t.Fatalf("frame %d differs", i)
			}
		}
	})
}

func TestDamageIsCounted(t *testing.T) {
	var cltu CLTU
	unit := cltu.NewEncoder().AppendLine(nil, frameOf(1, 100))
	mended, spoilt := bytes.Clone(unit), bytes.Clone(unit)
	mended[30] ^= 0x10
	spoilt[30] ^= 0x11
	d := cltu.NewDecoder()
	got := linetest.Decode(d, bytes.Join([][]byte{unit, spoilt, mended, unit[:50]}, nil), 64)
	s := d.Stats()
	if len(got) != 2 || got[0].Corrected || !got[1].Corrected || got[1].StartBit != int64(16*len(unit)) ||
		s.Markers != 4 || s.Corrected != 1 || s.Uncorrectable != 1 || s.Cut != 1 {
		t.Errorf("%d frames, %+v", len(got), s)
	}
	d = cltu.NewDecoder()
	if linetest.Decode(d, bytes.Join([][]byte{unit, unit}, bytes.Repeat([]byte{0x55}, 64)), 64); d.Stats().SkippedBits != 0 {
		t.Errorf("a clean line has noise: %+v", d.Stats())
	}
}

func TestTheWrongRandomizerIsNamed(t *testing.T) {
	for sent, want := range map[bool]string{true: "to true", false: "to false"} {
		d := CLTU{Randomize: !sent}.NewDecoder()
		got := linetest.Decode(d, CLTU{Randomize: sent}.NewEncoder().AppendLine(nil, frameOf(1, 40)), 64)
		if len(got) > 0 || !strings.HasSuffix(d.Stats().Hint, want) {
			t.Errorf("%d frames, hint %q", len(got), d.Stats().Hint)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(CLTU{}.NewEncoder().AppendLine(nil, frameOf(1, 20)), false, uint8(3))
	f.Add(CLTU{Randomize: true}.NewEncoder().AppendLine(nil, append(frameOf(1, 9), frameOf(2, 8)...)), true, uint8(0))
	f.Fuzz(func(t *testing.T, line []byte, randomized bool, piece uint8) {
		cltu := CLTU{Randomize: randomized}
		whole, pieces := linetest.Decode(cltu.NewDecoder(), line, len(line)+1), linetest.Decode(cltu.NewDecoder(), line, int(piece)+1)
		if len(whole) != len(pieces) {
			t.Fatalf("%d frames at once, %d in pieces", len(whole), len(pieces))
		}
		for i, frame := range whole {
			if h, err := ParseHeader(frame.Data); err != nil || h.FrameBytes != len(frame.Data) || !bytes.Equal(frame.Data, pieces[i].Data) {
				t.Fatalf("emitted %x", frame.Data)
			}
		}
	})
}

func FuzzHeader(f *testing.F) {
	f.Add([]byte{0x30, 0xAB, 0x00, 0x07, 0x00, 0xC1})
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, err := ParseHeader(frame)
		if err != nil {
			return
		}
		rebuilt := make([]byte, HeaderBytes)
		if h.Put(rebuilt); !bytes.HasPrefix(frame, rebuilt) || ParseSegment(frame[4]).Byte() != frame[4] {
			t.Fatalf("%x became %x", frame, rebuilt)
		}
	})
}
