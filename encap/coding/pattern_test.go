package coding_test

import (
	"fmt"
	"slices"
	"testing"

	"spacegw/encap/coding"
	"spacegw/encap/internal/linetest"
	"spacegw/encap/pn23"
)

func patternLine(chain *coding.Chain, frames int) []byte {
	pattern := make([]byte, frames*chain.Config().FrameBytes)
	pn23.NewGenerator().Fill(pattern)
	return encode(chain, slices.Collect(slices.Chunk(pattern, chain.Config().FrameBytes))...)
}

func checkPattern(chain *coding.Chain, line []byte) pn23.Stats {
	var checker pn23.Checker
	for _, frame := range linetest.Decode(chain.NewDecoder(), line, 1400) {
		checker.Check(frame.Data)
	}
	checker.Flush()
	return checker.Stats()
}

func TestPatternCrossesWithEachStageOnOrOff(t *testing.T) {
	for stages := range 32 {
		config := coding.Config{FrameBytes: 1115, PN23: true, RSInterleave: 5 * (stages & 1),
			Randomize: stages&2 != 0, NoMarker: stages&4 != 0, NRZM: stages&8 != 0, Convolutional: stages&16 != 0}
		t.Run(fmt.Sprintf("%05b", stages), func(t *testing.T) {
			chain := newChain(t, config)
			// The receiver joins late, off the byte boundary and in the wrong polarity.
			line := linetest.Delayed(linetest.Inverted(patternLine(chain, 12)[700:]), 5)
			line = line[20 : len(line)-100]
			if s := checkPattern(chain, line); s.Bits < 9*8*1115 || s.Errors != 0 || s.SyncLosses != 0 {
				t.Errorf("the checker counts %+v", s)
			}
		})
	}
}

func TestPatternShowsErrorsBeyondRepair(t *testing.T) {
	for _, noMarker := range []bool{false, true} {
		chain := newChain(t, with(jpss2, func(c *coding.Config) { c.PN23, c.NoMarker = true, noMarker }))
		s := checkPattern(chain, linetest.WithErrors(patternLine(chain, 40), 0.02, 1))
		if rate := float64(s.Errors) / float64(s.Bits); s.Bits < 36*8*1115 || rate < 0.018 || rate > 0.022 {
			t.Errorf("with NoMarker %v, the checker counts %+v", noMarker, s)
		}
	}
}

func TestUnmarkedPatternIsNotFoundInNoiseOrSilence(t *testing.T) {
	for _, interleave := range []int{0, 1} {
		chain := newChain(t, coding.Config{FrameBytes: 223, RSInterleave: interleave, PN23: true, NoMarker: true})
		line := append(linetest.Noise(1, 50000), make([]byte, 50000)...)
		wantFrames(t, linetest.Decode(chain.NewDecoder(), line, 1400), nil)
	}
}
