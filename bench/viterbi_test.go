package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"spacegw/encap"
	"spacegw/encap/coding"
)

// Our side also watches the alignment, undoes NRZ-M, finds and derandomizes the CADUs,
// and corrects them. Only the frames' bytes are counted, which are 87% of what it decodes.
var viterbiDecode = newWorkload("Soft symbols to frames at 4.4 dB, one core", prepareViterbi)

func BenchmarkViterbi(b *testing.B) {
	volk := compileC(b, "volk_viterbi.c")
	compare(b, "Mbit/s", programSide("VOLK with traceback", volk),
		viterbiDecode.side(atLeast(3)),
		viterbiDecode.side(target{}, "SPACEGW_SIMD=avx2"),
		viterbiDecode.side(target{}, "SPACEGW_SIMD=portable"))
}

func prepareViterbi() (step, error) {
	const frames, frameBytes = 64, 1115
	chain, err := coding.New(coding.Config{FrameBytes: frameBytes, RSInterleave: 5, Randomize: true, NRZM: true, Convolutional: true})
	if err != nil {
		return nil, err
	}
	var line []byte
	encoder := chain.NewEncoder()
	for frame := range slices.Chunk(randomBytes(frames*frameBytes), frameBytes) {
		line = encoder.AppendLine(line, frame)
	}
	symbols, decoder := noisySymbols(encoder.Flush(line), 4.4), chain.NewSoftDecoder()
	var good int
	count := func(encap.Frame) { good++ }
	return func() (int, error) {
		good = 0
		for piece := range slices.Chunk(symbols, 64<<10) {
			decoder.Decode(piece, count)
		}
		if decoder.Flush(count); good != frames {
			return 0, fmt.Errorf("only %d of %d frames decoded", good, frames)
		}
		return good * frameBytes, nil
	}, nil
}

// noisySymbols returns the int8 symbols that a line of rate 1/2 gives at an Eb/N0.
func noisySymbols(line []byte, ebN0Decibels float64) []byte {
	random, sigma := rand.New(rand.NewPCG(1, 2)), math.Pow(10, -ebN0Decibels/20)
	symbols := make([]byte, 8*len(line))
	for i := range symbols {
		level := 2*float64(line[i/8]>>(7-i%8)&1) - 1 + sigma*random.NormFloat64()
		symbols[i] = byte(int8(max(-127, min(127, math.Round(32*level)))))
	}
	return symbols
}
