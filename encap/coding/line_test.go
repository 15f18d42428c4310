package coding_test

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/internal/linetest"
)

func drawConfig(t *rapid.T) coding.Config {
	c := coding.Config{
		FrameBytes: rapid.IntRange(7, 2500).Draw(t, "frame bytes"),
		Randomize:  rapid.Bool().Draw(t, "randomize"),
		Randomizer: rapid.SampledFrom([]coding.Randomizer{coding.TM255, coding.TM131071, coding.TC255}).Draw(t, "randomizer"),
	}
	code := rapid.SampledFrom([]string{"none", "rs", "ldpc"}).Draw(t, "code")
	switch code {
	case "rs":
		c.RSInterleave = rapid.IntRange(1, 8).Draw(t, "interleave")
		c.RSBasis = rapid.SampledFrom([]coding.Basis{coding.Dual, coding.Conventional}).Draw(t, "basis")
		c.RSDataBytes = rapid.SampledFrom([]int{0, 0, 2, 100}).Draw(t, "shortened")
	case "ldpc":
		c.LDPC = rapid.SampledFrom([]coding.LDPC{coding.LDPC128, coding.LDPC256, coding.LDPC512,
			coding.AR4JAHalf, coding.AR4JATwoThirds, coding.AR4JAFourFifths}).Draw(t, "ldpc")
	}
	if code != "ldpc" {
		c.NRZM, c.Convolutional = rapid.Bool().Draw(t, "nrzm"), rapid.Bool().Draw(t, "convolutional")
	}
	if code != "none" && rapid.Bool().Draw(t, "independent") {
		c.Blocks = coding.Independent
	}
	if rapid.Bool().Draw(t, "variable") {
		return with(c, variable)
	}
	return with(c, checked)
}

func TestCleanLoopShowsZeroCorrections(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		config := drawConfig(t)
		chain := newChain(t, config)
		encoder := chain.NewEncoder()
		var line []byte
		var frames [][]byte
		for i := range rapid.IntRange(1, 6).Draw(t, "frames") {
			n := config.FrameBytes
			if config.Length != nil {
				n = rapid.IntRange(7, 2500).Draw(t, "length")
			}
			frames = append(frames, testFrame(uint64(i), n))
			if line = encoder.AppendLine(line, frames[i]); rapid.Bool().Draw(t, "pause") {
				line = encoder.Flush(line)
			}
		}
		line = encoder.Flush(line)
		if rapid.Bool().Draw(t, "inverted") {
			line = linetest.Inverted(line)
		}
		soft, delay := rapid.Bool().Draw(t, "soft"), rapid.IntRange(0, 20).Draw(t, "delay")
		if line = linetest.Delayed(line, delay); soft {
			line = linetest.Symbols(line)
		}
		decoder := decoderOf(chain, soft)
		got := linetest.Decode(decoder, line, rapid.IntRange(1, 50000).Draw(t, "piece"))
		wantFrames(t, got, frames)
		if s := decoder.Stats(); s.Corrected+s.Uncorrectable+s.Cut+s.SyncLosses != 0 || s.Markers != uint64(len(frames)) || s.Hint != "" {
			t.Fatalf("a clean line counts %+v", s)
		}
		if config.Blocks != coding.Independent && got[0].StartBit != int64(delay) {
			t.Fatalf("the first frame starts at %d, want %d", got[0].StartBit, delay)
		}
	})
}

func TestLineBitsAreWhatTheEncoderSends(t *testing.T) {
	eachKind(t, func(t *testing.T, chain *coding.Chain) {
		const count = 500
		sent, booked := 8*float64(len(encode(chain, testFrames(count, kindFrameBytes)...))), count*chain.LineBits(kindFrameBytes)
		if math.Abs(sent/booked-1) > 0.01 {
			t.Errorf("%v bits were sent, and %v booked", sent, booked)
		}
	})
}

func TestShortestAndLongestFrames(t *testing.T) {
	eachKind(t, func(t *testing.T, chain *coding.Chain) {
		if chain.Config().Length != nil {
			frames := [][]byte{testFrame(1, 7), testFrame(2, coding.MaxFrameBytes), testFrame(3, 7)}
			wantFrames(t, linetest.Decode(chain.NewDecoder(), encode(chain, frames...), 1400), frames)
		}
	})
}

func TestSilentLineHoldsNoFrameBack(t *testing.T) {
	eachKind(t, func(t *testing.T, chain *coding.Chain) {
		encoder, decoder, frames := chain.NewEncoder(), chain.NewDecoder(), testFrames(20, kindFrameBytes)
		var got []encap.Frame
		for i, frame := range frames {
			decoder.Decode(encoder.Flush(encoder.AppendLine(nil, frame)), collect(&got))
			wantFrames(t, got, frames[:i+1])
		}
		if s := decoder.Stats(); !s.Locked || s.SyncLosses+s.SkippedBits != 0 || len(encoder.Flush(nil)) != 0 {
			t.Errorf("pauses count as %+v", s)
		}
	})
}

func TestCutOrPaddedFileKeepsItsWholeFrames(t *testing.T) {
	eachKind(t, func(t *testing.T, chain *coding.Chain) {
		frames := testFrames(8, kindFrameBytes)
		whole := encode(chain, frames...)
		last := encode(chain, testFrame(99, kindFrameBytes))
		for _, tail := range [][]byte{nil, make([]byte, 9000), bytes.Repeat([]byte{0xFF}, 9000)} {
			for _, cut := range []int{0, 5, len(last) / 5} {
				wantFrames(t, linetest.Decode(chain.NewDecoder(), slices.Concat(tail, whole, last[:cut], tail), 999), frames)
			}
		}
	})
}

// A constant is a Reed-Solomon code word, and the flywheel needs no marker.
func TestPaddingIsNoFrameEvenWithoutACheck(t *testing.T) {
	for _, randomize := range []bool{false, true} {
		chain, frames := newChain(t, coding.Config{FrameBytes: 892, RSInterleave: 4, Randomize: randomize}), testFrames(2, 892)
		wantFrames(t, linetest.Decode(chain.NewDecoder(), append(encode(chain, frames...), make([]byte, 5000)...), 999), frames)
	}
}

func TestNoiseDeliversNothing(t *testing.T) {
	noise := linetest.Noise(1, scaled(200<<10))
	eachKind(t, func(t *testing.T, chain *coding.Chain) {
		for _, soft := range []bool{false, true} {
			decoder := decoderOf(chain, soft)
			if frames := linetest.Decode(decoder, noise, 4096); len(frames) != 0 || decoder.Stats().Hint != "" {
				t.Errorf("noise gave %d frames and %+v", len(frames), decoder.Stats())
			}
		}
	})
}

func TestSyncReturnsAfterACableIsPulled(t *testing.T) {
	eachKind(t, func(t *testing.T, chain *coding.Chain) {
		frames := testFrames(12, kindFrameBytes)
		line := encode(chain, frames...)
		line = slices.Concat(line[:len(line)/2-131], linetest.Noise(2, 77), linetest.Delayed(linetest.Inverted(line), 3))
		decoder := chain.NewDecoder()
		got := linetest.Decode(decoder, line, 100)
		if s := decoder.Stats(); len(got) < len(frames)+3 || s.SyncLosses+s.Uncorrectable == 0 {
			t.Fatalf("%d frames came, with %+v", len(got), decoder.Stats())
		}
		wantFrames(t, got[len(got)-len(frames):], frames)
	})
}

func TestFailedIndependentBlockDropsOnlyTheFramesItTouches(t *testing.T) {
	chain := newChain(t, with(coding.Config{RSInterleave: 1, Blocks: coding.Independent}, variable))
	// With its marker a frame has 100 bytes, so block 2, from 446 to 668, touches frames 4 to 6.
	frames := testFrames(12, 96)
	line := encode(chain, frames...)
	const unitBytes = 8 + 255
	copy(line[2*unitBytes+50:], linetest.Noise(1, 40))
	line[4*unitBytes+20] ^= 1 // from 892 to 1114: frames 8 to 11
	decoder := chain.NewDecoder()
	got := linetest.Decode(decoder, line, 64)
	wantFrames(t, got, slices.Concat(frames[:4], frames[7:]))
	if s := decoder.Stats(); s.Uncorrectable != 1 || s.Corrected != 4 || got[4].StartBit != 8*(3*unitBytes+8+700-669) {
		t.Errorf("frame 7 starts at %d, and the counts are %+v", got[4].StartBit, s)
	}
}

func TestFalseLengthDoesNotStallAQuietLine(t *testing.T) {
	for _, convolutional := range []bool{false, true} {
		chain := newChain(t, with(coding.Config{Convolutional: convolutional, Randomize: true}, variable))
		encoder, decoder, frames := chain.NewEncoder(), chain.NewDecoder(), testFrames(5, 20)
		frames[0][1] ^= 0x80
		var got []encap.Frame
		for _, frame := range frames {
			decoder.Decode(encoder.Flush(encoder.AppendLine(nil, frame)), collect(&got))
		}
		wantFrames(t, got, frames[1:])
		if s := decoder.Stats(); s.Cut != 1 {
			t.Errorf("the counts are %+v", s)
		}
	}
}

func TestFrameMayCarryARecordingOfFrames(t *testing.T) {
	chain := newChain(t, with(coding.Config{}, variable))
	frame := testFrame(1, 2000)
	copy(frame[10:], encode(chain, testFrames(50, 19)...))
	seal(frame)
	for pieceBytes := 1; pieceBytes < 23; pieceBytes++ {
		wantFrames(t, linetest.Decode(chain.NewDecoder(), encode(chain, frame), pieceBytes), [][]byte{frame})
	}
}

func TestDataPathDoesNotAllocate(t *testing.T) {
	eachKind(t, func(t *testing.T, chain *coding.Chain) {
		encoder, decoder, frame := chain.NewEncoder(), chain.NewDecoder(), testFrame(1, kindFrameBytes)
		var line []byte
		count := 0
		emit := func(encap.Frame) { count++ }
		allocations := testing.AllocsPerRun(1, func() {
			for range 100 {
				line = encoder.Flush(encoder.AppendLine(line[:0], frame))
				decoder.Decode(line, emit)
			}
		})
		if allocations > testenv.StrayAllocations || count != 200 {
			t.Errorf("%v allocations, and %d frames", allocations, count)
		}
	})
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	for want, config := range map[string]coding.Config{
		"1 to 65536":       {},
		"rs_interleave is": {FrameBytes: 9, RSInterleave: 9},
		"rs_data_bytes":    {FrameBytes: 9, RSInterleave: 1, RSDataBytes: 224},
		"rs_basis":         {FrameBytes: 9, RSBasis: "polar"},
		"ldpc is":          {FrameBytes: 9, LDPC: "dvb"},
		"marker has 1":     {FrameBytes: 9, Marker: []byte{1}},
		"one block code":   {FrameBytes: 9, RSInterleave: 1, LDPC: coding.LDPC128},
		"nrzm to false":    {FrameBytes: 9, NRZM: true, LDPC: coding.LDPC128},
		"need a block":     {FrameBytes: 9, Blocks: coding.Independent},
		"stand alone":      {FrameBytes: 99, NoMarker: true, NRZM: true},
		"at most 223":      {FrameBytes: 224, RSInterleave: 1, NoMarker: true, PN23: true},
		"one length":       with(coding.Config{PN23: true}, variable),
	} {
		if _, err := coding.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	configs := kinds()
	configs["unmarked"] = coding.Config{FrameBytes: kindFrameBytes, RSInterleave: 1, PN23: true, NoMarker: true}
	var chains []*coding.Chain
	for i, name := range slices.Sorted(maps.Keys(configs)) {
		config := configs[name]
		config.FrameBytes = kindFrameBytes
		chains = append(chains, newChain(f, config))
		line := encode(chains[i], testFrames(2, kindFrameBytes)...)
		f.Add(uint8(i), false, uint16(50), line)
		f.Add(uint8(i), true, uint16(999), linetest.Symbols(line))
	}
	f.Fuzz(func(t *testing.T, kind uint8, soft bool, pieceBytes uint16, line []byte) {
		chain := chains[int(kind)%len(chains)]
		decoder, check := decoderOf(chain, soft), chain.Config().Check
		for range 2 { // a decoder lives on after Flush
			for _, frame := range linetest.Decode(decoder, line, 1+int(pieceBytes)) {
				if check != nil && !check(frame.Data) {
					t.Fatalf("a bad frame came: %x", frame.Data)
				}
			}
		}
	})
}
