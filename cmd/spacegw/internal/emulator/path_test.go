package emulator

import (
	"bytes"
	"math"
	"math/bits"
	"slices"
	"testing"
	"time"
)

// wantBinomial allows five standard deviations.
func wantBinomial(t *testing.T, what string, got uint64, trials int, chance float64) {
	t.Helper()
	mean := float64(trials) * chance
	if math.Abs(float64(got)-mean) > 5*math.Sqrt(mean*(1-chance)) {
		t.Errorf("%s at a chance of %g: %d, want about %.0f", what, chance, got, mean)
	}
}

// errorPattern is what a path makes of zeros that are sent in frames of one length.
func errorPattern(p *Path, totalBytes, frameBytes int) []byte {
	pattern := make([]byte, totalBytes)
	for frame := range slices.Chunk(pattern, frameBytes) {
		p.Cross(0, frame)
	}
	return pattern
}

func TestBitErrorsAreIndependentAndCounted(t *testing.T) {
	const totalBytes = 200_000
	for _, chance := range []float64{0, 1e-4, 5e-3, 0.5, 1} {
		path := NewPath(Profile{Ways: BothWays(Way{BitErrorRate: chance}), Seed: 1}, AToB)
		var flipped, firstBits, lastBits, cleanBytes uint64
		for _, b := range errorPattern(path, totalBytes, 100) {
			flipped += uint64(bits.OnesCount8(b))
			firstBits += uint64(b >> 7)
			lastBits += uint64(b & 1)
			if b == 0 {
				cleanBytes++
			}
		}
		wantBinomial(t, "flipped bits", flipped, 8*totalBytes, chance)
		wantBinomial(t, "flipped first bits", firstBits, totalBytes, chance)
		wantBinomial(t, "flipped last bits", lastBits, totalBytes, chance)
		wantBinomial(t, "clean bytes", cleanBytes, totalBytes, math.Pow(1-chance, 8))
		wantBinomial(t, "damaged frames", path.Counts.Damaged, totalBytes/100, 1-math.Pow(1-chance, 800))
		if path.Counts.FlippedBits != flipped {
			t.Errorf("counted %d flipped bits of %d", path.Counts.FlippedBits, flipped)
		}
	}
}

func TestTheSeedAloneFixesTheErrors(t *testing.T) {
	pattern := func(seed uint64, direction Direction, frameBytes int) []byte {
		return errorPattern(NewPath(Profile{Ways: BothWays(Way{BitErrorRate: 1e-2}), Seed: seed}, direction), 10_000, frameBytes)
	}
	reference := pattern(1, AToB, 3117)
	if !bytes.Equal(reference, pattern(1, AToB, 1)) {
		t.Error("the errors depend on how the stream is cut")
	}
	if bytes.Equal(reference, pattern(2, AToB, 3117)) || bytes.Equal(reference, pattern(1, BToA, 3117)) {
		t.Error("another seed or direction has the same errors")
	}
}

func TestFrameLoss(t *testing.T) {
	const frames = 100_000
	for _, chance := range []float64{0, 0.05, 1} {
		path, lost := NewPath(Profile{Ways: BothWays(Way{FrameLoss: chance})}, BToA), uint64(0)
		for range frames {
			if _, arrives := path.Cross(0, []byte{0, 0}); !arrives {
				lost++
			}
		}
		wantBinomial(t, "lost frames", lost, frames, chance)
		if want := (Counts{Frames: frames, Bytes: 2 * frames, Lost: lost}); path.Counts != want {
			t.Errorf("counted %+v, want %+v", path.Counts, want)
		}
	}
}

func TestDelayAndFades(t *testing.T) {
	const ms = time.Millisecond
	path := NewPath(Profile{Ways: BothWays(Way{FadeEvery: 100 * ms, FadeFor: 10 * ms}), Delay: LightTime(1_500_000)}, AToB)
	for now, want := range map[time.Duration]bool{0: true, 90*ms - 1: true, 90 * ms: false, 100*ms - 1: false, 100 * ms: true, 295 * ms: false} {
		path.free = 0 // the times come in any order
		crossing, arrives := path.Cross(now, []byte{0})
		arrival := crossing.Arrival()
		if arrives != want || arrives && arrival != now+5_003_461 {
			t.Errorf("a frame sent at %v: arrives %t, at %v", now, arrives, arrival)
		}
	}
	if path.Counts.Faded != 3 {
		t.Errorf("counted %d faded frames of 3", path.Counts.Faded)
	}
}

func BenchmarkCross(b *testing.B) {
	path, frame := NewPath(Profile{Ways: BothWays(Way{BitErrorRate: 5e-3, FrameLoss: 0.01})}, AToB), make([]byte, 3117)
	b.SetBytes(int64(len(frame)))
	for b.Loop() {
		path.Cross(0, frame)
	}
}
