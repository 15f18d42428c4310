package bench

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"spacegw/encap"
	"spacegw/encap/coding"
)

// Each code is decoded, frame sync included, at an Eb/N0 where it loses under one word
// in a thousand. That is its slowest useful work: a cleaner line takes fewer iterations.
var (
	ldpcHalf      = ldpcSoftWorkload(coding.AR4JAHalf, 128, 2.0)
	ldpcWorkloads = []workload{
		ldpcHalf,
		ldpcSoftWorkload(coding.AR4JATwoThirds, 128, 3.0),
		ldpcSoftWorkload(coding.AR4JAFourFifths, 128, 4.0),
		ldpcSoftWorkload(coding.LDPC128, 8, 5.0),
		ldpcSoftWorkload(coding.LDPC256, 16, 4.0),
		ldpcSoftWorkload(coding.LDPC512, 32, 3.4),
		newWorkload("LDPC ar4ja-1/2 decode, clean bits", prepareLDPCDecode(coding.AR4JAHalf, 128, math.Inf(1))),
	}
)

func BenchmarkLDPCDecode(b *testing.B) {
	sides := []side{ldpcHalf.side(target{}, "SPACEGW_SIMD=portable")}
	for _, w := range ldpcWorkloads {
		sides = append(sides, w.side(target{}))
	}
	for _, s := range sides {
		f := &figure{name: s.name, unit: "Mbit/s"}
		alternate(b, func(b *testing.B) { f.add(b, s.measure(b)) })
		report(f, nil, s.target)
	}
}

func ldpcSoftWorkload(code coding.LDPC, frameBytes int, ebN0dB float64) workload {
	return newWorkload(workload(fmt.Sprintf("LDPC %s decode, soft at Eb/N0 %.1f dB", code, ebN0dB)), prepareLDPCDecode(code, frameBytes, ebN0dB))
}

// prepareLDPCDecode sends frames of one code word each. Without noise it decodes hard bits.
func prepareLDPCDecode(code coding.LDPC, frameBytes int, ebN0dB float64) func() (step, error) {
	const frames, markerBytes = 512, 8
	return func() (step, error) {
		chain, err := coding.New(coding.Config{FrameBytes: frameBytes, LDPC: code})
		if err != nil {
			return nil, err
		}
		data, encoder, decoder := randomBytes(frames*frameBytes), chain.NewEncoder(), chain.NewDecoder()
		var line []byte
		for frame := range slices.Chunk(data, frameBytes) {
			line = encoder.AppendLine(line, frame)
		}
		unitBits := int64(8 * len(line) / frames)
		if !math.IsInf(ebN0dB, 1) {
			rate := float64(frameBytes) / float64(len(line)/frames-markerBytes)
			line, decoder = ldpcSymbols(line, math.Sqrt(1/(2*rate*math.Pow(10, ebN0dB/10)))), chain.NewSoftDecoder()
		}
		var good int
		check := func(frame encap.Frame) {
			if bytes.Equal(frame.Data, data[int(frame.StartBit/unitBits%frames)*frameBytes:][:frameBytes]) {
				good++
			}
		}
		return func() (int, error) {
			good = 0
			if decoder.Decode(line, check); good < frames*95/100 {
				return 0, fmt.Errorf("only %d of %d frames decoded", good, frames)
			}
			return good * frameBytes, nil
		}, nil
	}
}

// ldpcSymbols is BPSK in white noise, whose deviation is given for an amplitude of 1.
func ldpcSymbols(line []byte, deviation float64) []byte {
	const amplitude = 32
	random := rand.New(rand.NewPCG(1, 2))
	symbols := make([]byte, 8*len(line))
	for i := range symbols {
		level := float64(line[i/8]>>(7-i%8)&1)*2 - 1 + deviation*random.NormFloat64()
		symbols[i] = byte(int8(min(max(math.Round(amplitude*level), -127), 127)))
	}
	return symbols
}
