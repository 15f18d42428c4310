package coding_test

import (
	"bytes"
	"slices"
	"testing"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

// lostFrames sends frames through noise, in one alignment, and counts those that do
// not arrive. It fails if anything else does.
func lostFrames(t *testing.T, chain *coding.Chain, channel linetest.Channel, alignment, count, frameBytes int) int {
	encoder, decoder := chain.NewEncoder(), chain.NewSoftDecoder()
	var waiting [][]byte
	arrived := 0
	emit := func(frame encap.Frame) {
		i := slices.IndexFunc(waiting, func(sent []byte) bool { return bytes.Equal(sent, frame.Data) })
		if i < 0 {
			t.Fatal("a frame came that was not sent, or came twice")
		}
		waiting, arrived = waiting[i+1:], arrived+1
	}
	for i := range count {
		waiting = append(waiting, testFrame(uint64(i), frameBytes))
		line := encoder.AppendLine(nil, waiting[len(waiting)-1])
		if i == count-1 {
			line = encoder.Flush(line)
		}
		decoder.Decode(linetest.Misaligned(channel.Receive(line), alignment), emit)
		alignment &= 3 // only the stream's first symbol is dropped
	}
	decoder.Flush(emit)
	t.Logf("%d of %d frames came: %+v", arrived, count, decoder.Stats())
	return count - arrived
}

func scaled(count int) int {
	if testenv.Race {
		return count / 25
	}
	return count
}

func TestNoCADUIsLostAt4Point4DecibelsInAnyAlignment(t *testing.T) {
	chain := newChain(t, with(jpss2, broadcast))
	for alignment := range 8 {
		channel := linetest.NewChannel(4.4, 0.5, uint64(alignment))
		if lost := lostFrames(t, chain, channel, alignment, scaled(10_000)/8, jpss2.FrameBytes); lost != 0 {
			t.Errorf("alignment %d loses %d CADUs", alignment, lost)
		}
	}
}

func TestSlipCostsOnlyTheCADUItFallsIn(t *testing.T) {
	chain, frames := newChain(t, with(jpss2, broadcast)), testFrames(5, jpss2.FrameBytes)
	symbols := linetest.NewChannel(4.4, 0.5, 1).Receive(encode(chain, frames...))
	const caduSymbols = 16 * 1279
	for change := range 16 {
		before, after := change%8, (3*change+1+change/8*4)%8
		slip := 2*caduSymbols + caduSymbols/2
		line := slices.Concat(linetest.Misaligned(symbols[:slip], before), linetest.Misaligned(symbols[slip+2000:], after)[change/8:])
		got := linetest.Decode(chain.NewSoftDecoder(), line, 1400)
		wantFrames(t, got, slices.Concat(frames[:2], frames[3:]))
		if want := int64(4*caduSymbols - 2000); got[3].StartBit > want+2 || got[3].StartBit < want-4 {
			t.Errorf("the last CADU starts at symbol %d, want about %d", got[3].StartBit, want)
		}
	}
}

// At 2 dB a tenth of the symbols have the wrong sign, in the markers too.
func TestSoftLDPCFramingHoldsAt2Decibels(t *testing.T) {
	fixed := with(coding.Config{FrameBytes: 128, LDPC: coding.AR4JAHalf, Randomize: true}, checked)
	for name, config := range map[string]coding.Config{
		"fixed":       fixed,
		"variable":    with(fixed, variable),
		"independent": with(with(fixed, variable), func(c *coding.Config) { c.Blocks = coding.Independent }),
	} {
		count := scaled(1000)
		if lost := lostFrames(t, newChain(t, config), linetest.NewChannel(2, 0.5, 1), 0, count, 128); lost > 2*count/1000 {
			t.Errorf("%s loses %d frames of %d", name, lost, count)
		}
	}
}

func TestSoftSymbolsVouchForAMarkerThatBitsCannot(t *testing.T) {
	chain, frames := newChain(t, coding.Config{FrameBytes: 128, LDPC: coding.AR4JAHalf}), testFrames(1, 128)
	for divisor, want := range map[int8][][]byte{-8: frames, -1: nil} {
		symbols := linetest.Symbols(encode(chain, frames...))
		for i := range 15 {
			symbols[4*i] = byte(int8(symbols[4*i]) / divisor)
		}
		wantFrames(t, linetest.Decode(chain.NewSoftDecoder(), symbols, 100), want)
	}
}

func TestSaturatedSymbolsKeepTheirSignWhenDerandomized(t *testing.T) {
	chain, frames := newChain(t, coding.Config{FrameBytes: 128, LDPC: coding.AR4JAHalf, Randomize: true}), testFrames(2, 128)
	symbols := linetest.Symbols(encode(chain, frames...))
	for i, symbol := range symbols {
		symbols[i] = 0x7F + symbol>>7
	}
	decoder := chain.NewSoftDecoder()
	wantFrames(t, linetest.Decode(decoder, symbols, 100), frames)
	if decoder.Stats().Corrected != 0 {
		t.Error("clean symbols needed correction")
	}
}

func TestBlockCodesCorrectHardInput(t *testing.T) {
	eachKind(t, func(t *testing.T, chain *coding.Chain) {
		if config := chain.Config(); config.Coded() && !config.Convolutional {
			decoder, frames := chain.NewDecoder(), testFrames(30, kindFrameBytes)
			wantFrames(t, linetest.Decode(decoder, linetest.WithErrors(encode(chain, frames...), 1e-3, 1), 500), frames)
			if decoder.Stats().Corrected < 15 {
				t.Errorf("the counts are %+v", decoder.Stats())
			}
		}
	})
}
