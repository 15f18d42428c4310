package coding_test

import (
	"bytes"
	"encoding/binary"
	"testing"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/internal/crc"
	"spacegw/encap/internal/linetest"
)

func isAOS(frame []byte) bool { return frame[0]>>6 == 1 }

var (
	jpss2 = coding.Config{FrameBytes: 1115, RSInterleave: 5, Randomize: true, Check: isAOS}
	npp   = coding.Config{FrameBytes: 892, RSInterleave: 4, Randomize: true, Check: isAOS}
)

// with returns a changed copy of a configuration.
func with(config coding.Config, change func(*coding.Config)) coding.Config {
	change(&config)
	return config
}

func broadcast(c *coding.Config) { c.Convolutional, c.NRZM = true, true }

// A test frame has AOS's version number, its length less one in bytes 1 and 2, and
// ends in a CRC-32.
func testFrame(seed uint64, n int) []byte {
	frame := linetest.Noise(seed, n)
	frame[0] = 0x40
	binary.BigEndian.PutUint16(frame[1:], uint16(n-1))
	return seal(frame)
}

func seal(frame []byte) []byte {
	binary.BigEndian.PutUint32(frame[len(frame)-4:], crc.Proximity32.Sum(frame[:len(frame)-4]))
	return frame
}

func testFrames(count, n int) (frames [][]byte) {
	for i := range count {
		frames = append(frames, testFrame(uint64(i), n))
	}
	return frames
}

func checked(c *coding.Config) {
	c.Check = func(frame []byte) bool { return isAOS(frame) && crc.Proximity32.Sum(frame) == 0 }
}

func variable(c *coding.Config) {
	checked(c)
	c.FrameBytes, c.HeadBytes = coding.MaxFrameBytes, 3
	c.Length = func(head []byte) int {
		if !isAOS(head) {
			return 0
		}
		return int(binary.BigEndian.Uint16(head[1:])) + 1
	}
}

// fatal is what testing.T and rapid.T share.
type fatal interface {
	Helper()
	Fatalf(format string, args ...any)
}

func newChain(t fatal, config coding.Config) *coding.Chain {
	t.Helper()
	chain, err := coding.New(config)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return chain
}

func encode(chain *coding.Chain, frames ...[]byte) (line []byte) {
	encoder := chain.NewEncoder()
	for _, frame := range frames {
		line = encoder.AppendLine(line, frame)
	}
	return encoder.Flush(line)
}

func decoderOf(chain *coding.Chain, soft bool) encap.Decoder {
	if soft {
		return chain.NewSoftDecoder()
	}
	return chain.NewDecoder()
}

func dataOf(frames []encap.Frame) (data [][]byte) {
	for _, frame := range frames {
		data = append(data, frame.Data)
	}
	return data
}

// collect returns an emit function that keeps copies.
func collect(frames *[]encap.Frame) func(encap.Frame) {
	return func(frame encap.Frame) {
		frame.Data = bytes.Clone(frame.Data)
		*frames = append(*frames, frame)
	}
}

func wantFrames(t fatal, got []encap.Frame, want [][]byte) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%d frames came, want %d", len(got), len(want))
	}
	for i := range got {
		if !bytes.Equal(got[i].Data, want[i]) {
			t.Fatalf("frame %d differs", i)
		}
	}
}

// eachKind runs a test on each kind of framing, with frames of 200 bytes.
func eachKind(t *testing.T, test func(t *testing.T, chain *coding.Chain)) {
	for name, config := range kinds() {
		t.Run(name, func(t *testing.T) { test(t, newChain(t, config)) })
	}
}

const kindFrameBytes = 200

func kinds() map[string]coding.Config {
	all := map[string]coding.Config{}
	for name, config := range map[string]coding.Config{
		"uncoded":            {},
		"convolutional":      {Convolutional: true, Randomize: true},
		"rs":                 {RSInterleave: 2, Randomize: true},
		"concatenated":       {RSInterleave: 1, Randomize: true, NRZM: true, Convolutional: true},
		"rs-independent":     {RSInterleave: 1, RSDataBytes: 100, Blocks: coding.Independent, Randomize: true},
		"concat-independent": {RSInterleave: 3, Blocks: coding.Independent, Randomize: true, Convolutional: true},
		"ldpc":               {LDPC: coding.AR4JAHalf, Randomize: true},
		"ldpc-independent":   {LDPC: coding.LDPC256, Blocks: coding.Independent},
	} {
		config.FrameBytes = kindFrameBytes
		all[name+"/fixed"], all[name+"/variable"] = with(config, checked), with(config, variable)
	}
	return all
}
