// Package ldpc has the CCSDS low-density parity-check codes: the three short
// telecommand codes, and AR4JA with 1024 data bits at three rates.
//
// A code word is the data and then the parity, MSB first, without punctured bits.
package ldpc

import "sync"

//go:generate go run -C ../asmgen ./ldpc -out ../ldpc/kernels_amd64.s -stubs ../ldpc/kernels_amd64.go -pkg ldpc

// The codes. Each builds its tables when it is first used.
var (
	TC128           = newCode(64, 128, telecommandMatrix(16, tc128Shifts), levels{soft: 5.0, hard: 3.2})
	TC256           = newCode(128, 256, telecommandMatrix(32, tc256Shifts), levels{soft: 4.4, hard: 3.0})
	TC512           = newCode(256, 512, telecommandMatrix(64, tc512Shifts), levels{soft: 3.9, hard: 2.9})
	AR4JAHalf       = newCode(1024, 2048, ar4jaMatrix(512, 5), levels{soft: 3.2, hard: 2.5})
	AR4JATwoThirds  = newCode(1024, 1536, ar4jaMatrix(256, 7), levels{soft: 4.9, hard: 3.4})
	AR4JAFourFifths = newCode(1024, 1280, ar4jaMatrix(128, 11), levels{soft: 7.3, hard: 4.4})
)

const mostWordBytes = 256

// levels are the mean magnitudes of a bit's log-likelihood ratio, in nats, at the noise
// where a code begins to fail. Input is scaled to them, so that the decoder is matched
// where it matters and needs to know neither the modem's gain nor the noise.
type levels struct{ soft, hard float64 }

// Code is one code. Any number of goroutines may use it.
type Code struct {
	dataBytes, wordBytes int
	levels               levels
	generator            func() *generator
	graph                func() *graph
}

func newCode(dataBits, wordBits int, h matrix, l levels) *Code {
	return &Code{
		dataBytes: dataBits / 8, wordBytes: wordBits / 8, levels: l,
		generator: sync.OnceValue(func() *generator { return newGenerator(h, dataBits, wordBits) }),
		graph:     sync.OnceValue(func() *graph { return newGraph(h) }),
	}
}

// DataBytes is the length of a code word's data.
func (c *Code) DataBytes() int { return c.dataBytes }

// WordBytes is the length of a code word as it is sent.
func (c *Code) WordBytes() int { return c.wordBytes }

// Encode fills in the parity of a word of WordBytes that starts with its data.
func (c *Code) Encode(word []byte) {
	c.generator().encode(word[c.dataBytes:c.wordBytes], word[:c.dataBytes])
}
