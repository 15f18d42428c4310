package conv

import (
	"bytes"
	"math/bits"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"spacegw/encap/internal/linetest"
	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func encode(data []byte) []byte { return new(Encoder).Append(nil, data) }

func decode(d *Decoder, symbols []byte, pieceBytes int) (data []byte) {
	keep := func(more []byte) { data = append(data, more...) }
	for piece := range slices.Chunk(symbols, pieceBytes) {
		d.Decode(piece, keep)
	}
	d.Flush(keep)
	return data
}

// holds reports whether data has part at any bit offset, in either polarity.
func holds(data, part []byte) bool {
	for shift := range 8 {
		shifted := linetest.Delayed(data, shift)
		if bytes.Contains(shifted, part) || bytes.Contains(shifted, linetest.Inverted(part)) {
			return true
		}
	}
	return false
}

// A single one brings out the connection vectors of the standard, G2 inverted.
func TestImpulseResponse(t *testing.T) {
	var first, second byte
	line := encode([]byte{0x80})
	for i := range 8 {
		pair := line[i/4] >> (6 - i%4*2)
		first, second = first<<1|pair>>1&1, second<<1|pair&1
	}
	if first != 0b1111001_0 || ^second != 0b1011011_0 {
		t.Errorf("the symbols are %08b and %08b", first, second)
	}
}

func TestCleanStreamComesBackExactlyHoweverItIsCut(t *testing.T) {
	d := NewDecoder()
	testenv.Property(t, func(t *rapid.T) {
		data := linetest.Noise(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 6000).Draw(t, "bytes"))
		if got := decode(d, linetest.Symbols(encode(data)), rapid.IntRange(1, 100000).Draw(t, "piece")); !bytes.Equal(got, data) {
			t.Fatalf("%d bytes came back as %d others", len(data), len(got))
		}
	})
}

// The JPSS ICD plans on a bit error rate of 1e-5 at this Eb/N0.
func TestBitErrorRateAt4Point4Decibels(t *testing.T) {
	dataBytes := 1 << 20
	if testenv.Race || testing.Short() {
		dataBytes /= 4
	}
	data := linetest.Noise(1, dataBytes)
	got := decode(NewDecoder(), linetest.NewChannel(4.4, 0.5, 2).Receive(encode(data)), 1<<16)
	if len(got) != len(data) {
		t.Fatalf("%d bytes came back as %d: the alignment changed", len(data), len(got))
	}
	wrong := 0
	for i := range data {
		wrong += bits.OnesCount8(data[i] ^ got[i])
	}
	rate := float64(wrong) / float64(8*len(data))
	t.Logf("%d wrong bits: a rate of %.2g", wrong, rate)
	if rate > 2e-5 {
		t.Fail()
	}
}

func TestAnyScaleOfSymbolsDecodes(t *testing.T) {
	data := linetest.Noise(3, 2000)
	noisy := linetest.NewChannel(6, 0.5, 4).Receive(encode(data))
	for _, scale := range []float64{0.08, 0.3, 3} {
		scaled := make([]byte, len(noisy))
		for i, symbol := range noisy {
			scaled[i] = byte(int8(max(-128, min(127, scale*float64(int8(symbol))))))
		}
		if !bytes.Equal(decode(NewDecoder(), scaled, 4096)[8:1992], data[8:1992]) {
			t.Errorf("errors at a scale of %v", scale)
		}
	}
}

func TestEveryChangeOfAlignmentCostsOnlyItsNeighbourhood(t *testing.T) {
	before, after := linetest.Noise(5, 300), linetest.Noise(6, 300)
	for change := range 64 {
		channel := linetest.NewChannel(6, 0.5, uint64(change))
		symbols := slices.Concat(
			linetest.Misaligned(channel.Receive(encode(before)), change/8),
			linetest.Misaligned(channel.Receive(encode(after)), change%8))
		got := decode(NewDecoder(), symbols, 1+37*change)
		if !holds(got, before[4:290]) || !holds(got, after[10:296]) {
			t.Errorf("data was lost from alignment %d to %d", change/8, change%8)
		}
	}
}

func TestEachAlignmentIsFound(t *testing.T) {
	sent := linetest.Symbols(encode(linetest.Noise(1, 100)))
	for want, a := range alignments {
		symbols := make([]byte, len(sent)+maxOffset)
		for i := 0; i < len(sent); i += 2 {
			if symbols[i+a.first], symbols[i+a.second] = sent[i], sent[i+1]; a.negated {
				symbols[i+a.second] = -sent[i+1]
			}
		}
		d := NewDecoder()
		if decode(d, symbols, 100); d.aligner.current != want {
			t.Errorf("%+v is taken for %+v", a, alignments[d.aligner.current])
		}
	}
}

func TestWeakSignalKeepsItsAlignment(t *testing.T) {
	data := linetest.Noise(7, 100000)
	if got := decode(NewDecoder(), linetest.NewChannel(2, 0.5, 8).Receive(encode(data)), 1<<16); len(got) != len(data) {
		t.Errorf("%d bytes came back as %d", len(data), len(got))
	}
}

func TestTailReleasesAShortBurstWithoutFlush(t *testing.T) {
	for trial := range 512 {
		burst := linetest.Noise(uint64(trial), 2+11+TailBytes)
		symbols := slices.Concat(linetest.Symbols(linetest.Noise(9, 400))[:2000+trial],
			linetest.Misaligned(linetest.Symbols(encode(burst)), trial/3%8))
		var got []byte
		NewDecoder().Decode(symbols, func(more []byte) { got = append(got, more...) })
		if !holds(got, burst[2:13]) {
			t.Errorf("trial %d: the burst is stuck or lost", trial)
		}
	}
}

// textbook is the add-compare-select step with metrics that cannot overflow.
func textbook(metrics *[states]int, first, second int) (decided uint64) {
	old := *metrics
	for state := range uint(states) {
		var paths [2]int
		for decision := range uint(2) {
			a, b := symbolsOf(state<<1 | decision)
			paths[decision] = old[(state<<1|decision)%states] + int(a)*first + int(b)*second
		}
		if metrics[state] = max(paths[0], paths[1]); paths[1] > paths[0] {
			decided |= 1 << state
		}
	}
	return decided
}

func TestKernelsDecideAsTheTextbookDoes(t *testing.T) {
	const laneSymbols, stepCount = 1000, 500
	// Symbols at full weight drive the metrics furthest apart.
	inputs := [][]byte{linetest.Noise(1, lanes*laneSymbols+1), linetest.Symbols(encode(linetest.Noise(2, 251)))}
	for level := simd.Portable; level <= simd.Highest; level++ {
		t.Run(level.String(), func(t *testing.T) {
			testenv.NeedCPU(t, level.String(), level <= simd.Best)
			for _, symbols := range inputs {
				tr := &trellis{level: level}
				tr.calibrate([]byte{16}, false)
				steps := tr.steps[:stepCount]
				tr.advance(steps, symbols, symbols[1:], laneSymbols)
				for lane := range lanes {
					var metrics [states]int
					for i := range steps {
						pair := symbols[lane*laneSymbols+2*i:]
						a, b := tr.weights[0][pair[0]], tr.weights[1][pair[1]]
						want := textbook(&metrics, int(a[0])-int(a[3]), int(b[0])-int(b[3]))
						if steps[i][lane] != want {
							t.Fatalf("lane %d, step %d: decided %016x, want %016x", lane, i, steps[i][lane], want)
						}
					}
				}
			}
		})
	}
}

func BenchmarkDecode(b *testing.B) {
	symbols := linetest.NewChannel(4.4, 0.5, 1).Receive(encode(linetest.Noise(1, 1<<16)))
	for level := simd.Portable; level <= simd.Best; level++ {
		b.Run(level.String(), func(b *testing.B) {
			d := NewDecoder()
			d.trellis.level = level
			b.SetBytes(int64(len(symbols) / 16))
			for b.Loop() {
				d.Decode(symbols, func([]byte) {})
			}
		})
	}
}
