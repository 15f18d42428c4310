package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"spacegw/encap"
	"spacegw/encap/oisl"
)

// Our side does everything between a payload and the line: header, both CRCs, both
// Reed-Solomon codes, scrambler, line code and frame sync. libfec does RS(255,239) alone.
var (
	oislEncode = newWorkload("OISL encode, one core", prepareOISLEncode)
	oislDecode = newWorkload("OISL decode, one core", prepareOISLDecode(func([]byte) {}))
	oislNoisy  = newWorkload("OISL decode at a raw BER of 1e-3", prepareOISLDecode(func(line []byte) { flipBits(line, 1e-3) }))
	oislOffset = newWorkload("OISL decode off the byte boundary", prepareOISLDecode(func(line []byte) { rotateBits(line, 3) }))
)

func BenchmarkOISLEncode(b *testing.B) {
	libfec := compileC(b, "libfec_rs239.c", "-lfec")
	compare(b, "Mbit/s", programSide("libfec encode", libfec, "encode"),
		oislEncode.side(atLeast(16)),
		oislEncode.side(target{}, "SPACEGW_SIMD=avx2"),
		oislEncode.side(target{}, "SPACEGW_SIMD=portable"))
}

func BenchmarkOISLDecode(b *testing.B) {
	libfec := compileC(b, "libfec_rs239.c", "-lfec")
	compare(b, "Mbit/s", programSide("libfec clean decode", libfec, "decode"),
		oislDecode.side(atLeast(16)),
		oislNoisy.side(atLeast(8)),
		oislOffset.side(atLeast(8)),
		oislDecode.side(target{}, "SPACEGW_SIMD=avx2"),
		oislDecode.side(target{}, "SPACEGW_SIMD=portable"))
}

// oislFrames is enough frames that the processor cannot learn their bits by heart.
const oislFrames = 512

// oislSender turns random payloads into line frames.
type oislSender struct {
	encoder encap.Encoder
	header  oisl.Header
	frames  []byte
}

func newOISLSender() (*oislSender, error) {
	encoder, err := oisl.NewEncoder(oisl.DefaultScramblerTap)
	return &oislSender{
		encoder: encoder,
		header:  oisl.Header{Type: oisl.Data, FCCH: oisl.NoFCCH()},
		frames:  randomBytes(oislFrames * oisl.FrameBytes),
	}, err
}

func (s *oislSender) appendLine(line, frames []byte) []byte {
	for frame := range slices.Chunk(frames, oisl.FrameBytes) {
		oisl.SealPayload(frame)
		s.header.TXFN++
		s.header.Put(frame)
		line = s.encoder.AppendLine(line, frame)
	}
	return line
}

func prepareOISLEncode() (step, error) {
	const batchFrames = 16 // about one system call's worth
	sender, err := newOISLSender()
	var line []byte
	return func() (int, error) {
		for batch := range slices.Chunk(sender.frames, batchFrames*oisl.FrameBytes) {
			if line = sender.appendLine(line[:0], batch); len(line) != batchFrames*oisl.LineBytes {
				return 0, fmt.Errorf("%d frames became %d bytes", batchFrames, len(line))
			}
		}
		return oislFrames * oisl.PayloadBytes, nil
	}, err
}

func prepareOISLDecode(impair func(line []byte)) func() (step, error) {
	return func() (step, error) {
		sender, err := newOISLSender()
		if err != nil {
			return nil, err
		}
		line := sender.appendLine(nil, sender.frames)
		impair(line)
		return oislDecodeStep(line)
	}
}

// oislDecodeStep decodes a line of oislFrames frames.
func oislDecodeStep(line []byte) (step, error) {
	decoder, err := oisl.NewDecoder(oisl.DefaultScramblerTap)
	var good int
	check := func(frame encap.Frame) {
		if _, ok := oisl.ParseHeader(frame.Data); ok && oisl.CheckPayload(frame.Data) {
			good++
		}
	}
	return func() (int, error) {
		good = 0
		for piece := range slices.Chunk(line, 64<<10) {
			decoder.Decode(piece, check)
		}
		if good < oislFrames*99/100 {
			return 0, fmt.Errorf("only %d of %d frames decoded", good, oislFrames)
		}
		return good * oisl.PayloadBytes, nil
	}, err
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // It cannot fail.
	return data
}

// flipBits inverts bits at random, a share of them as given.
func flipBits(line []byte, errorRate float64) {
	random := rand.New(rand.NewPCG(1, 2))
	for range int(float64(8*len(line)) * errorRate) {
		line[random.IntN(len(line))] ^= 1 << random.IntN(8)
	}
}

// rotateBits delays a line that repeats for ever by 1 to 7 bits.
func rotateBits(line []byte, bits int) {
	previous := line[len(line)-1]
	for i, current := range line {
		line[i], previous = previous<<(8-bits)|current>>bits, current
	}
}
