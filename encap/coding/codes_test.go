package coding_test

import (
	"bytes"
	"crypto/subtle"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/internal/conv"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

// steadyFrames begin alike, as one spacecraft's do.
func steadyFrames(count, n int) [][]byte {
	frames := testFrames(count, n)
	for _, frame := range frames {
		frame[1] = 0x81
		seal(frame)
	}
	return frames
}

// P7: a block that lies some bytes out of place is a code word but for those bytes.
func TestShiftedBlockIsNotRepairedIntoAFrame(t *testing.T) {
	for name, config := range map[string]coding.Config{"npp": npp, "jpss2": jpss2, "plain": with(npp, plain)} {
		chain := newChain(t, config)
		frames := steadyFrames(6, config.FrameBytes)
		line := encode(chain, frames...)
		unit := len(line) / len(frames)
		for n := 1; n <= 84; n++ {
			if !testenv.Sample(n) {
				continue
			}
			for damage, damaged := range map[string][]byte{
				"cut":       slices.Concat(line[:3*unit+n], line[4*unit:]),
				"first cut": slices.Concat(line[:n], line[unit:]),
				"lost":      slices.Concat(line[:3*unit+4], line[3*unit+4+n:]),
				"added":     slices.Concat(line[:3*unit+4], linetest.Noise(uint64(n), n), line[3*unit+4:]),
			} {
				got := dataOf(linetest.Decode(chain.NewDecoder(), damaged, 1400))
				sent := slices.DeleteFunc(slices.Clone(got), func(g []byte) bool {
					return !slices.ContainsFunc(frames, func(f []byte) bool { return bytes.Equal(f, g) })
				})
				if len(sent) != len(got) || len(sent) < len(frames)-1 {
					t.Errorf("%s, %s at %d: %d frames came, of which %d were sent", name, damage, n, len(got), len(sent))
				}
			}
		}
	}
}

// P7, where a frame has several blocks: the next frame's first block could pass for this one's last.
func TestShiftedLaterBlockIsNotRepairedIntoAFrame(t *testing.T) {
	for _, randomize := range []bool{false, true} {
		config := coding.Config{FrameBytes: 2 * 223, RSInterleave: 1, Randomize: randomize}
		chain, frames := newChain(t, config), steadyFrames(6, config.FrameBytes)
		line := encode(chain, frames...)
		unit := len(line) / len(frames)
		second := 3*unit + 4 + 255
		for n := -20; n <= 20; n++ {
			for damage, damaged := range map[string][]byte{
				"cut":  slices.Concat(line[:second+n], line[4*unit:]),
				"lost": slices.Concat(line[:second], line[second+max(n, -n):]),
			} {
				got := dataOf(linetest.Decode(chain.NewDecoder(), damaged, 1400))
				invented := slices.ContainsFunc(got, func(g []byte) bool {
					return !slices.ContainsFunc(frames, func(f []byte) bool { return bytes.Equal(f, g) })
				})
				if invented || len(got) < len(frames)-1 {
					t.Errorf("randomize %t, %s at %d: %d frames came; one was never sent: %t", randomize, damage, n, len(got), invented)
				}
			}
		}
	}
}

func tianwenFrames(t *testing.T) [][]byte {
	return dataOf(linetest.Decode(newChain(t, npp).NewDecoder(), testenv.Vector(t, "saved/tianwen2_insert8.cadu"), 4096))
}

// The vector's words are whole ones, of which the last 16 data bytes were not kept. They
// are the same in its first two blocks, so the sum of those is a block that ends in zeros.
func TestRS239MatchesItsVector(t *testing.T) {
	line, sum := testenv.Vector(t, "saved/rs239_i4.cadu"), make([]byte, 956)
	subtle.XORBytes(sum, line[4:960], line[964:])
	whole := newChain(t, coding.Config{FrameBytes: 956, RSInterleave: 4, RSParityBytes: 16})
	if got := encode(whole, slices.Concat(sum[:892], make([]byte, 64))); !bytes.Equal(got[960:], sum[892:]) {
		t.Errorf("the parity is %x, want %x", got[960:], sum[892:])
	}
	shortened, frames := newChain(t, with(npp, func(c *coding.Config) { c.RSParityBytes = 16 })), tianwenFrames(t)
	wantFrames(t, linetest.Decode(shortened.NewDecoder(), linetest.WithErrors(encode(shortened, frames...), 3e-4, 1), 4096), frames)
}

func punctured(rate coding.CodeRate) coding.Config {
	return with(npp, func(c *coding.Config) { c.Convolutional, c.ConvolutionalRate = true, rate })
}

func TestRateThreeQuartersMatchesItsVector(t *testing.T) {
	chain := newChain(t, punctured(coding.Rate3of4))
	wantFrames(t, linetest.Decode(chain.NewSoftDecoder(), testenv.Vector(t, "saved/soft_punctured_3_4.s8"), 4096), tianwenFrames(t)[:12])
}

// The patterns are those of table 3-1 of CCSDS 131.0-B, applied here to the basic code.
func TestPuncturedLineIsTheBasicOneWithSymbolsLeftOut(t *testing.T) {
	frames := testFrames(3, 892)
	// The basic code of the same stream, with the idle bytes that lead a punctured one.
	stream := slices.Concat(bytes.Repeat([]byte{0x35, 0x2E, 0xF8, 0x53}, 4), encode(newChain(t, npp), frames...))
	basic := linetest.Symbols(new(conv.Encoder).Append(nil, stream))
	for rate, pattern := range map[coding.CodeRate][2]string{
		coding.Rate2of3: {"10", "11"}, coding.Rate3of4: {"101", "110"},
		coding.Rate5of6: {"10101", "11010"}, coding.Rate7of8: {"1000101", "1111010"},
	} {
		chain := newChain(t, punctured(rate))
		got, n := linetest.Symbols(encode(chain, frames...)), 0
		for i, symbol := range basic[:3*1024*16] {
			if pattern[i%2][i/2%len(pattern[0])] == '1' {
				if (int8(got[n]) > 0) != (int8(symbol) > 0 != (i%2 == 1)) {
					t.Fatalf("rate %s: symbol %d differs", rate, n)
				}
				n++
			}
		}
		if bits := 3 * chain.LineBits(892); bits < float64(n-1) || bits > float64(n+1) {
			t.Errorf("rate %s: %v line bits are booked for %d", rate, bits, n)
		}
	}
}

func TestPuncturedLineIsFoundAtAnyPlaceAndAfterASlip(t *testing.T) {
	frames := testFrames(6, 892)
	for rate, decibels := range map[coding.CodeRate]float64{coding.Rate2of3: 4, coding.Rate3of4: 4.5, coding.Rate5of6: 5.5, coding.Rate7of8: 6.2} {
		chain := newChain(t, punctured(rate))
		line := encode(chain, frames...)
		symbols := linetest.NewChannel(decibels, 8*1024/chain.LineBits(892)*892/1024, 1).Receive(line)
		for lead := range int(rate[2] - '0') { // each phase of the pattern
			for _, alignment := range []int{0, 1, 3} { // as sent, mirrored, and turned by a quarter
				if rate == coding.Rate5of6 && alignment == 1 {
					continue // a mirrored signal is a valid one, with other data
				}
				if !testenv.Sample(lead + alignment) {
					continue
				}
				t.Run(fmt.Sprint(rate, " ", lead, alignment), func(t *testing.T) {
					// The signal comes out of noise, a little before the second frame.
					input := slices.Concat(linetest.Noise(1, 3000+lead), linetest.Misaligned(symbols, alignment)[int(chain.LineBits(892))-100:])
					wantFrames(t, linetest.Decode(chain.NewSoftDecoder(), input, 999), frames[1:])
				})
			}
		}
		slipped := slices.Delete(symbols, len(symbols)*5/12, len(symbols)*5/12+1)
		t.Run(string(rate)+" slip", func(t *testing.T) {
			wantFrames(t, linetest.Decode(chain.NewSoftDecoder(), slipped, 999), slices.Delete(slices.Clone(frames), 2, 3))
		})
		// The encoder's tail alone must bring the last frame out.
		var got []encap.Frame
		chain.NewDecoder().Decode(linetest.Delayed(line, 3), collect(&got))
		if wantFrames(t, got, frames); slices.ContainsFunc(got, func(f encap.Frame) bool { return f.Corrected }) {
			t.Errorf("rate %s: a clean line needs repair", rate)
		}
	}
}

// NGSLP 2.3: four code words of 1024 bits behind one code marker.
func TestOneCodeMarkerBeforeSeveralWords(t *testing.T) {
	single := with(coding.Config{LDPC: coding.AR4JAHalf, Blocks: coding.Independent}, variable)
	chain := newChain(t, with(single, func(c *coding.Config) { c.BlocksPerMarker = 4 }))
	frames := testFrames(8, 508)
	line, words := encode(chain, frames...), encode(newChain(t, single), frames...)
	var want []byte
	for i, unit := range slices.Collect(slices.Chunk(words, 8+256)) {
		want = append(want, unit[min(i%4*8, 8):]...)
	}
	if !bytes.Equal(line, want) || float64(8*len(line)) != 8*chain.LineBits(508) {
		t.Fatalf("the line has %d bytes, want these %d", len(line), len(want))
	}
	copy(line[2*(8+4*256)+600:], linetest.Noise(1, 200))
	wantFrames(t, linetest.Decode(chain.NewDecoder(), line, 100), slices.Delete(frames, 2, 3))
}

func TestBlocksWithoutMarkerComeOneADatagram(t *testing.T) {
	chain := newChain(t, with(npp, func(c *coding.Config) { c.NoMarker = true }))
	blocks, frames := testenv.Vector(t, "saved/codeblocks_no_marker.bin"), tianwenFrames(t)
	if !bytes.Equal(encode(chain, frames...), blocks) {
		t.Error("the blocks are not rebuilt")
	}
	wantFrames(t, linetest.Decode(chain.NewDecoder(), linetest.WithErrors(blocks, 1e-3, 1), 1020), frames)

	for _, config := range []coding.Config{{RSInterleave: 1}, {LDPC: coding.AR4JAHalf}, {}} {
		config.NoMarker, config.Randomize = true, true
		chain, frames := newChain(t, with(config, variable)), [][]byte{testFrame(1, 30), testFrame(2, 700)}
		for _, soft := range []bool{false, true} {
			var got []encap.Frame
			decoder := decoderOf(chain, soft)
			for _, datagram := range [][]byte{encode(chain, frames[0]), encode(chain, frames[1])[:300], encode(chain, frames[1])} {
				if soft {
					datagram = linetest.Symbols(datagram)
				}
				decoder.Decode(datagram, collect(&got))
			}
			if wantFrames(t, got, frames); decoder.Stats().Cut != 1 {
				t.Errorf("%+v", decoder.Stats())
			}
		}
	}
}

// R8: the manual promises a warning.
func TestDerandomizedStreamIsNamed(t *testing.T) {
	decoder := newChain(t, npp).NewDecoder()
	linetest.Decode(decoder, testenv.Vector(t, "saved/snpp_derandomized.cadu"), 4096)
	if stats := decoder.Stats(); !strings.Contains(stats.Warning, "derandomized") || stats.Hint != "" {
		t.Errorf("%+v", stats)
	}
}

func TestDetectFindsEveryKindOfLine(t *testing.T) {
	frames := testFrames(12, kindFrameBytes)
	for i, name := range slices.Sorted(maps.Keys(kinds())) {
		if !testenv.Sample(i) {
			continue
		}
		config := kinds()[name]
		findings := coding.Detect(linetest.Delayed(encode(newChain(t, config), frames...), 5), false, nil)
		if !slices.ContainsFunc(findings, func(f coding.Finding) bool {
			return bytes.HasPrefix(f.Data[3], frames[3]) && f.Config.RSInterleave == config.RSInterleave
		}) {
			t.Errorf("%s: none of %d findings has the frames", name, len(findings))
		}
	}
}

func FuzzDetect(f *testing.F) {
	for _, config := range kinds() {
		f.Add(encode(newChain(f, config), testFrames(2, kindFrameBytes)...), false)
	}
	f.Fuzz(func(t *testing.T, sample []byte, soft bool) {
		for _, finding := range coding.Detect(sample, soft, nil) {
			finding.Config.FrameBytes = coding.MaxFrameBytes
			newChain(t, finding.Config)
		}
	})
}
