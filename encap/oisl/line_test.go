package oisl

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math/bits"
	"os"
	"slices"
	"strings"
	"testing"

	"spacegw/encap"
	"spacegw/encap/internal/crc"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

type lineVectors struct {
	Mask     testenv.Hex `json:"scrambler_mask"`
	Ethernet []testenv.Hex
	Frames   []struct {
		Name         string
		Fields       vectorFields
		Header, Line testenv.Hex
		Payload      testenv.Hex `json:"payload_with_crc"`
		AfterRS      testenv.Hex `json:"after_rs"`
	}
}

func readLineVectors(t testing.TB) (v lineVectors) {
	t.Helper()
	text, err := os.ReadFile("testdata/frames.json")
	if err == nil {
		err = json.Unmarshal(text, &v)
	}
	if err != nil || len(v.Frames) == 0 {
		t.Fatalf("%d frames, error %v", len(v.Frames), err)
	}
	return v
}

func lineCoders(t testing.TB, tap int) (encap.Encoder, encap.Decoder) {
	t.Helper()
	encoder, err := NewEncoder(tap)
	if err != nil {
		t.Fatal(err)
	}
	decoder, err := NewDecoder(tap)
	if err != nil {
		t.Fatal(err)
	}
	return encoder, decoder
}

// randomLine returns frames of random bytes with good header CRCs, and their line.
func randomLine(t testing.TB, tap, count int) (frames [][]byte, line []byte) {
	encoder, _ := lineCoders(t, tap)
	for frame := range slices.Chunk(linetest.Noise(uint64(count), count*FrameBytes), FrameBytes) {
		binary.BigEndian.PutUint16(frame[HeaderBytes-2:], crc.OISL16.Sum(frame[:HeaderBytes-2]))
		frames = append(frames, frame)
		line = encoder.AppendLine(line, frame)
	}
	return frames, encoder.Flush(line)
}

func decodeLine(t testing.TB, line []byte, pieceBytes int) ([]encap.Frame, encap.LineStats) {
	_, decoder := lineCoders(t, DefaultScramblerTap)
	return linetest.Decode(decoder, line, pieceBytes), decoder.Stats()
}

// wholeFrames returns the index in sent of each frame that is not damaged, or -1.
func wholeFrames(sent [][]byte, got []encap.Frame) (indexes []int) {
	for _, frame := range got {
		if !frame.Damaged {
			indexes = append(indexes, slices.IndexFunc(sent, func(s []byte) bool { return bytes.Equal(s, frame.Data) }))
		}
	}
	return indexes
}

func TestScramblerMatchesVectors(t *testing.T) {
	v := readLineVectors(t)
	mask := make([]byte, blockBytes)
	if fillScramblerMask(mask, DefaultScramblerTap); !bytes.Equal(mask, v.Mask) {
		t.Errorf("mask %x", mask)
	}
	idle, payload := v.Frames[0], make([]byte, PayloadBytes)
	if FillIdlePayload(payload, idle.Fields.TXFN, DefaultScramblerTap); !bytes.Equal(payload, idle.Payload[:PayloadBytes]) {
		t.Errorf("idle payload %x", payload)
	}
	// The seed of the last TXFN is 1<<16, not a zero that would give no sequence.
	if FillIdlePayload(payload, 0xFFFF, DefaultScramblerTap); !bytes.HasPrefix(payload, []byte{0, 0, 0x80}) {
		t.Errorf("idle payload of TXFN 65535 starts %x", payload[:3])
	}
}

func TestLineEncoderMatchesVectors(t *testing.T) {
	encoder, _ := lineCoders(t, DefaultScramblerTap)
	for _, want := range readLineVectors(t).Frames {
		line := encoder.AppendLine([]byte("kept"), slices.Concat(want.Header, want.Payload))
		if !bytes.Equal(encoder.(*lineEncoder).block, want.AfterRS) {
			t.Errorf("%s differs after Reed-Solomon", want.Name)
		}
		body, ok := bytes.CutPrefix(line, append([]byte("kept"), want.Line[:len(preamble)]...))
		if !ok || len(preamble)+len(body) != len(want.Line) {
			t.Fatalf("%s: %d bytes, starting %x", want.Name, len(line), line[:16])
		}
		for i, b := range want.Line[len(preamble):] {
			if mayInvert := i%3 != 2; body[i] != b && (!mayInvert || body[i] != ^b) {
				t.Fatalf("%s: coded byte %d is %02x, want %02x", want.Name, i, body[i], b)
			}
		}
	}
}

func TestLineDecoderMatchesVectors(t *testing.T) {
	_, decoder := lineCoders(t, DefaultScramblerTap)
	frames := readLineVectors(t).Frames
	for i, want := range frames {
		emitted := 0
		decoder.Decode(want.Line, func(got encap.Frame) {
			emitted++
			if !bytes.Equal(got.Data, slices.Concat(want.Header, want.Payload)) ||
				got.Corrected || got.Damaged || got.StartBit != int64(i*LineBytes*8) {
				t.Errorf("%s: got %+v", want.Name, got)
			}
		})
		if emitted != 1 {
			t.Errorf("%s: %d frames emitted by its last byte", want.Name, emitted)
		}
	}
	if got, want := decoder.Stats(), (encap.LineStats{Locked: true, Markers: uint64(len(frames))}); got != want {
		t.Errorf("stats %+v, want %+v", got, want)
	}
}

func TestLineDisparityStaysBoundedAcrossFrames(t *testing.T) {
	_, line := randomLine(t, DefaultScramblerTap, 500)
	disparity, worst := 0, 0
	for _, b := range line {
		disparity += 2*bits.OnesCount8(b) - 8
		worst = max(worst, disparity, -disparity)
	}
	if t.Logf("worst running disparity %d", worst); worst > 32 {
		t.Fail()
	}
}

func TestLineLossAtRawBitErrorRates(t *testing.T) {
	count := 2000
	if testenv.Race {
		count = 300
	}
	sent, clean := randomLine(t, DefaultScramblerTap, count)
	for _, c := range []struct{ rate, maxLoss float64 }{{1e-3, 0}, {5e-3, 0.009}, {7e-3, 0.04}, {1e-2, 0.5}} {
		got, stats := decodeLine(t, linetest.WithErrors(clean, c.rate, 1), 9000)
		lost := count
		for _, frame := range got {
			if frame.Damaged {
				continue
			}
			lost--
			if !frame.Corrected || !bytes.Equal(frame.Data, sent[frame.StartBit/8/LineBytes]) {
				t.Errorf("rate %g: the frame at bit %d is wrong, or not marked as corrected", c.rate, frame.StartBit)
			}
		}
		t.Logf("rate %g: lost %d of %d", c.rate, lost, count)
		want := encap.LineStats{Markers: uint64(count), Corrected: uint64(count - lost), Uncorrectable: uint64(lost)}
		if float64(lost) > c.maxLoss*float64(count) || stats != want {
			t.Errorf("rate %g: stats %+v", c.rate, stats)
		}
	}
}

func TestLineAtEveryOffsetAndPolarity(t *testing.T) {
	sent, line := randomLine(t, DefaultScramblerTap, 3)
	for variant := range 16 {
		offset, inverted := variant%8, variant >= 8
		stream := linetest.Delayed(line, offset)
		if inverted {
			stream = linetest.Inverted(stream)
		}
		for _, pieceBytes := range []int{1, 1400, LineBytes, len(stream)} {
			got, stats := decodeLine(t, stream, pieceBytes)
			if !slices.Equal(wholeFrames(sent, got), []int{0, 1, 2}) || got[1].StartBit != int64(8*LineBytes+offset) ||
				stats.Inverted != inverted || stats.Corrected != 0 {
				t.Errorf("offset %d, inverted %t, pieces of %d: %+v", offset, inverted, pieceBytes, stats)
			}
		}
	}
}

func TestLineRecoversAtTheNextWholeFrame(t *testing.T) {
	sent, line := randomLine(t, DefaultScramblerTap, 4)
	const third = 2 * LineBytes
	without := func(from, to int) []byte { return slices.Concat(line[:from], line[to:]) }
	wiped := func(from, to int) []byte { return slices.Concat(line[:from], linetest.Noise(1, to-from), line[to:]) }
	for name, c := range map[string]struct {
		stream                              []byte
		whole                               []int
		damaged, cut, uncorrectable, losses uint64
	}{
		"cut in the payload":  {without(third-1000, third), []int{0, 2, 3}, 1, 1, 0, 1},
		"cut in the header":   {without(LineBytes+12, third), []int{0, 2, 3}, 0, 1, 0, 1},
		"cut in the preamble": {without(LineBytes+2, third), []int{0, 2, 3}, 0, 0, 0, 1},
		"cut in the parity":   {without(third-96, third), []int{0, 1, 2, 3}, 0, 0, 0, 1},
		"cut at the end":      {line[:len(line)-1], []int{0, 1, 2}, 0, 1, 0, 0},
		"lost datagram":       {without(third-700, third+700), []int{0, 3}, 1, 0, 1, 1},
		"bit slip":            {slices.Concat(line[:4000], linetest.Delayed(line[4000:], 1)), []int{0, 2, 3}, 1, 0, 1, 1},
		"polarity change":     {slices.Concat(line[:4000], linetest.Inverted(line[4000:])), []int{0, 2, 3}, 1, 0, 1, 1},
		"wiped preamble":      {wiped(third, third+9), []int{0, 1, 2, 3}, 0, 0, 0, 0},
		"wiped header":        {wiped(third+9, third+57), []int{0, 1, 3}, 0, 0, 1, 0},
		"wiped payload":       {wiped(third+100, third+900), []int{0, 1, 3}, 1, 0, 1, 0},
		"wiped frame":         {wiped(LineBytes, third), []int{0, 2, 3}, 0, 0, 0, 0},
	} {
		got, stats := decodeLine(t, c.stream, 1400)
		whole := wholeFrames(sent, got)
		if !slices.Equal(whole, c.whole) || uint64(len(got)-len(whole)) != c.damaged ||
			stats.Cut != c.cut || stats.Uncorrectable != c.uncorrectable || stats.SyncLosses != c.losses {
			t.Errorf("%s: whole frames %v of %d, stats %+v", name, whole, len(got), stats)
		}
	}
}

func TestLineNoiseIsOnlyCounted(t *testing.T) {
	const size = 1 << 20
	for _, noise := range [][]byte{linetest.Noise(1, size), make([]byte, size)} {
		if got, stats := decodeLine(t, noise, 1400); len(got) != 0 || stats != (encap.LineStats{SkippedBits: 8 * size}) {
			t.Errorf("%d frames, stats %+v", len(got), stats)
		}
	}
}

func TestLineHintNamesThePeersTap(t *testing.T) {
	_, good := randomLine(t, DefaultScramblerTap, 1)
	for tap, want := range map[int]string{7: "tap to 7", 18: "tap to 18", 22: "tap to 22", 5: unreadableHint} {
		_, line := randomLine(t, tap, hintAfterFailures)
		_, decoder := lineCoders(t, DefaultScramblerTap)
		if got := linetest.Decode(decoder, line, 1400); len(got) != 0 || !strings.HasSuffix(decoder.Stats().Hint, want) {
			t.Errorf("tap %d: %d frames, stats %+v", tap, len(got), decoder.Stats())
		}
		if got := linetest.Decode(decoder, good, 1400); len(got) != 1 || decoder.Stats().Hint != "" {
			t.Errorf("after tap %d: %d frames, stats %+v", tap, len(got), decoder.Stats())
		}
	}
}

func TestLineTakesTapsFrom1To24(t *testing.T) {
	for tap := 1; tap <= 24; tap++ {
		sent, line := randomLine(t, tap, 1)
		_, decoder := lineCoders(t, tap)
		if got := wholeFrames(sent, linetest.Decode(decoder, line, LineBytes)); !slices.Equal(got, []int{0}) {
			t.Errorf("tap %d: frames %v", tap, got)
		}
	}
	for _, tap := range []int{-1, 0, 25} {
		_, encoderErr := NewEncoder(tap)
		_, decoderErr := NewDecoder(tap)
		if encoderErr == nil || decoderErr == nil {
			t.Errorf("tap %d: errors %v and %v", tap, encoderErr, decoderErr)
		}
	}
}

func TestLineDoesNotAllocate(t *testing.T) {
	sent, line := randomLine(t, DefaultScramblerTap, 4)
	stream := slices.Concat(line, linetest.Delayed(linetest.WithErrors(line, 5e-3, 1), 3), linetest.Noise(1, 20000))
	encoder, decoder := lineCoders(t, DefaultScramblerTap)
	frames := 0
	count := func(encap.Frame) { frames++ }
	allocations := testing.AllocsPerRun(5, func() {
		FillIdlePayload(sent[0][HeaderBytes:][:PayloadBytes], 1, DefaultScramblerTap)
		line = encoder.AppendLine(line[:0], sent[0])
		for piece := range slices.Chunk(stream, 1400) {
			decoder.Decode(piece, count)
		}
	})
	if allocations != 0 || frames != 6*8 {
		t.Errorf("%v allocations, %d frames", allocations, frames)
	}
}

// FuzzLineDecoder puts arbitrary bytes between a cut frame and a whole one.
func FuzzLineDecoder(f *testing.F) {
	sent, line := randomLine(f, DefaultScramblerTap, 2)
	f.Add([]byte(preamble), uint16(100), uint16(7), uint8(3))
	f.Add([]byte{}, uint16(LineBytes-40), uint16(5000), uint8(0))
	f.Fuzz(func(t *testing.T, junk []byte, cut, pieceBytes uint16, offset uint8) {
		stream := slices.Concat(line[:cut%LineBytes], junk, linetest.Delayed(line[LineBytes:], int(offset%8)))
		got, stats := decodeLine(t, stream, int(pieceBytes)+1)
		if !slices.Contains(wholeFrames(sent, got), 1) {
			t.Errorf("lost the whole frame: %+v", stats)
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	frames, line := randomLine(b, DefaultScramblerTap, 64)
	encoder, _ := lineCoders(b, DefaultScramblerTap)
	b.SetBytes(PayloadBytes)
	for i := 0; b.Loop(); i++ {
		line = encoder.AppendLine(line[:0], frames[i%len(frames)])
	}
}

// BenchmarkDecode feeds one frame's worth of the line at a time.
func BenchmarkDecode(b *testing.B) {
	const count = 256
	_, line := randomLine(b, DefaultScramblerTap, count)
	shifted := linetest.Delayed(line, 3)
	shifted[0] |= shifted[len(line)] // so that the stream can repeat
	for _, c := range []struct {
		name   string
		stream []byte
	}{
		{"clean", line},
		{"ber=1e-3", linetest.WithErrors(line, 1e-3, 1)},
		{"ber=5e-3", linetest.WithErrors(line, 5e-3, 1)},
		{"unaligned", shifted},
		{"noise", linetest.Noise(1, len(line))},
	} {
		b.Run(c.name, func(b *testing.B) {
			_, decoder := lineCoders(b, DefaultScramblerTap)
			frames := 0
			emit := func(encap.Frame) { frames++ }
			b.SetBytes(PayloadBytes)
			for i := 0; b.Loop(); i++ {
				decoder.Decode(c.stream[i%count*LineBytes:][:LineBytes], emit)
			}
			b.ReportMetric(float64(frames)/float64(b.N), "frames/op")
		})
	}
}

func BenchmarkFillIdlePayload(b *testing.B) {
	payload := make([]byte, PayloadBytes)
	b.SetBytes(PayloadBytes)
	for txfn := uint16(0); b.Loop(); txfn++ {
		FillIdlePayload(payload, txfn, DefaultScramblerTap)
	}
}
