package skylink

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
	"spacegw/encap"
	"spacegw/encap/internal/golay"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

const lineStart = "\xAA\xAA\xAA\xAA\xAA\xAA\x1A\xCF\xFC\x1D"

func encode(frames ...[]byte) (line []byte) {
	e := must(NewEncoder(Line{}))
	for _, frame := range frames {
		line = e.AppendLine(line, frame)
	}
	return e.Flush(line)
}

// checkCoding compares both directions, under both kinds of length flags, with the flown library.
func checkCoding(t *testing.T, frame []byte, v *vector) {
	t.Helper()
	for flags, header := range map[uint8][]byte{0: v.Flags0, 6: v.Flags6} {
		line, want := Line{LengthFlags: flags}, slices.Concat([]byte(lineStart), header, v.Coded)
		if got := must(NewEncoder(line)).AppendLine(nil, frame); !bytes.Equal(got, want) || line.Bytes(len(frame)) != len(want) {
			t.Errorf("coded as %x\nwant %x", got, want)
		}
		if got := linetest.Decode(must(NewDecoder(Line{})), want, 7); len(got) != 1 || got[0].Corrected || !bytes.Equal(got[0].Data, frame) {
			t.Errorf("%x decoded as %+v", want, got)
		}
	}
}

func TestCodingMatchesTheFlownLibrary(t *testing.T) {
	phy := testenv.VectorJSON[struct {
		Whitening testenv.Hex
		Vectors   []struct {
			vector
			Data testenv.Hex
		}
		Flawed struct{ Bytes, Frame testenv.Hex } `json:"library_builtin_golay_output"`
	}](t, "skylink/golden/phy.json")
	if !bytes.Equal(CCSDS.sequence(), phy.Whitening[:255]) || len(phy.Vectors) == 0 {
		t.Error("the whitening differs")
	}
	for _, v := range phy.Vectors {
		checkCoding(t, v.Data, &v.vector)
	}
	got := linetest.Decode(must(NewDecoder(Line{})), append([]byte(lineStart), phy.Flawed.Bytes...), 100)
	if len(got) != 1 || !got[0].Corrected || !bytes.Equal(got[0].Data, phy.Flawed.Frame) {
		t.Errorf("the library's flawed frame decoded as %+v", got)
	}
}

func TestAllAX100FramesDecode(t *testing.T) {
	recorded := testenv.VectorJSON[[]struct {
		Air, Data testenv.Hex
		OffPhase  struct{ Air testenv.Hex } `json:"off_phase"`
	}](t, "skylink/ax100_frames.json")
	if len(recorded) != 46 {
		t.Fatalf("%d frames", len(recorded))
	}
	for i, r := range recorded {
		for _, air := range [][]byte{r.Air, r.OffPhase.Air} {
			got := linetest.Decode(must(NewDecoder(Line{Sync: []byte(ax100Sync)})), air, 50)
			if air != nil && (len(got) != 1 || !bytes.Equal(got[0].Data, r.Data)) {
				t.Errorf("frame %d decoded as %+v", i, got)
			}
		}
	}
	d := must(NewDecoder(Line{}))
	if linetest.Decode(d, recorded[0].Air, 50); !strings.Contains(d.Stats().Hint, "930b51de") {
		t.Errorf("the wrong sync word gives %+v", d.Stats())
	}
}

func TestFramesAreFoundAtAnyOffsetAndPolarity(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		frames := rapid.SliceOfN(rapid.SliceOfN(rapid.Byte(), 1, MaxFrameBytes), 1, 5).Draw(t, "frames")
		line := linetest.Delayed(encode(frames...), rapid.IntRange(0, 70).Draw(t, "delay"))
		if rapid.Bool().Draw(t, "inverted") {
			line = linetest.Inverted(line)
		}
		d := must(NewDecoder(Line{}))
		got := linetest.Decode(d, line, rapid.IntRange(1, 300).Draw(t, "piece"))
		if !slices.EqualFunc(got, frames, func(f encap.Frame, want []byte) bool { return !f.Corrected && bytes.Equal(f.Data, want) }) ||
			d.Stats().SkippedBits >= 8 || d.Stats().SyncLosses > 0 {
			t.Fatalf("got %+v with %+v", got, d.Stats())
		}
	})
}

func TestNoisePassingGolayWithLengthZeroOrOneIsDropped(t *testing.T) {
	good := []byte("the next frame")
	for length := range uint16(parityBytes + 1) {
		word := golay.Encode(length)
		// What follows is a code word of zeros, so the length alone must refuse it.
		line := slices.Concat([]byte(lineStart), []byte{byte(word >> 16), byte(word >> 8), byte(word)}, CCSDS.sequence()[:length], encode(good))
		d := must(NewDecoder(Line{}))
		if got := linetest.Decode(d, line, 1); len(got) != 1 || !bytes.Equal(got[0].Data, good) || d.Stats().Uncorrectable != 1 {
			t.Errorf("length %d: got %+v with %+v", length, got, d.Stats())
		}
	}
}

func TestLengthThatIsMendedWronglyGivesNoLongerFrame(t *testing.T) {
	frame, next := []byte("a command of some length"), []byte("the next frame")
	for extra := 1; extra <= parityBytes/2; extra++ {
		line := encode(frame, next)
		word := golay.Encode(uint16(len(frame)+parityBytes+extra)) ^ 0x10
		copy(line[len(lineStart):], []byte{byte(word >> 16), byte(word >> 8), byte(word)})
		d := must(NewDecoder(Line{}))
		if got := linetest.Decode(d, line, 16); len(got) != 1 || !bytes.Equal(got[0].Data, next) || d.Stats().Uncorrectable+d.Stats().Cut != 1 {
			t.Errorf("%d bytes too long: got %+v with %+v", extra, got, d.Stats())
		}
	}
}

func TestNoiseGivesNoFrameAndIsNoCarrier(t *testing.T) {
	d := must(NewDecoder(Line{}))
	if got := linetest.Decode(d, linetest.Noise(1, 4<<20), 4096); len(got) > 0 || d.Stats().Markers == 0 {
		t.Errorf("got %+v with %+v", got, d.Stats())
	}
	// moves reports whether each piece changed what carrier sense looks at.
	moves := func(line []byte) (moved []bool) {
		for piece := range slices.Chunk(line, 20) {
			before := d.Stats()
			d.Decode(piece, func(encap.Frame) {})
			moved = append(moved, d.Stats().SkippedBits != before.SkippedBits || d.Stats().Markers != before.Markers)
		}
		return moved
	}
	if moved := moves(linetest.Noise(2, 200)); slices.Contains(moved[2:], false) {
		t.Errorf("noise: %v", moved)
	}
	if moved := moves(encode(make([]byte, 155))); slices.Contains(moved[1:9], true) || !moved[9] {
		t.Errorf("a frame: %v", moved)
	}
}

func TestCutFrameDoesNotCostTheNext(t *testing.T) {
	long, short := encode(make([]byte, MaxFrameBytes)), []byte("short")
	for cut := 1; cut < len(long)-parityBytes; cut++ {
		got := linetest.Decode(must(NewDecoder(Line{})), slices.Concat(long[:cut], encode(short)), 16)
		if len(got) != 1 || !bytes.Equal(got[0].Data, short) {
			t.Errorf("cut at %d: %+v", cut, got)
		}
	}
}

func TestCodersDoNotAllocate(t *testing.T) {
	e, d := must(NewEncoder(Line{})), must(NewDecoder(Line{}))
	frame, line, frames := make([]byte, MaxFrameBytes), make([]byte, 0, 300), 0
	count := func(encap.Frame) { frames++ }
	allocations := testing.AllocsPerRun(20, func() {
		line = e.AppendLine(line[:0], frame)
		line[50] ^= 1
		d.Decode(line, count)
	})
	if allocations > 0 || frames != 21 {
		t.Errorf("%g allocations for each of %d frames", allocations, frames)
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(encode([]byte("one"), []byte("two")), uint8(5))
	f.Fuzz(func(t *testing.T, line []byte, pieceBytes uint8) {
		whole := linetest.Decode(must(NewDecoder(Line{})), line, len(line)+1)
		pieces := linetest.Decode(must(NewDecoder(Line{})), line, int(pieceBytes)+1)
		if !slices.EqualFunc(whole, pieces, func(a, b encap.Frame) bool { return bytes.Equal(a.Data, b.Data) }) {
			t.Errorf("%+v whole, and %+v in pieces", whole, pieces)
		}
	})
}

// T6: the draft's modes without whitening or parity, and with the transceiver's own whitening.
func TestOtherModesOfTheDraft(t *testing.T) {
	frame := make([]byte, 12)
	for _, c := range []struct {
		line Line
		want string // from the length on; the PN9 bytes are those of Texas Instruments' DN509
	}{
		{Line{NoFEC: true, Whitening: NoWhitening}, "000000000000000000000000"},
		{Line{NoFEC: true}, "ff480ec09a0d70bc8e2c93ad"},
		{Line{NoFEC: true, Whitening: PN9}, "ffe11d9aed853324ea7ad239"},
		{Line{Whitening: NoWhitening}, strings.Repeat("00", 12+32)},
	} {
		line, want := must(NewEncoder(c.line)).AppendLine(nil, frame), testenv.Unhex(t, c.want)
		if len(line) != c.line.Bytes(len(frame)) || int(line[12]) != len(want) || !bytes.Equal(line[13:], want) {
			t.Errorf("%+v: %x", c.line, line)
		}
		var got []byte
		must(NewDecoder(c.line)).Decode(line, func(f encap.Frame) { got = append(got, f.Data...) })
		if !bytes.Equal(got, frame) {
			t.Errorf("%+v: decoded %x", c.line, got)
		}
	}
	decoder := must(NewDecoder(Line{}))
	decoder.Decode(must(NewEncoder(Line{Whitening: PN9})).AppendLine(nil, []byte("any frame")), func(encap.Frame) { t.Error("it decoded") })
	if hint := decoder.Stats().Hint; !strings.Contains(hint, "whitening: pn9") {
		t.Errorf("the hint is %q", hint)
	}
}
