package detect

import (
	"bytes"
	"fmt"
	"slices"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/tc"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/framing"
)

// findLine takes the sample for the bits of a line.
func findLine(s Sample, known Known) []Reading { return readLine(s.Bytes, symbols.Bits, known) }

// findSymbols takes the sample for a demodulator's symbols. Bytes may be signed or not,
// and a strong signal fits both.
func findSymbols(s Sample, known Known) (readings []Reading) {
	likeliest, sure := symbols.Guess(s.Bytes)
	formats := []symbols.Format{likeliest}
	if other := map[symbols.Format]symbols.Format{symbols.Int8: symbols.Unsigned, symbols.Unsigned: symbols.Int8}[likeliest]; other != "" {
		formats = append(formats, other)
	}
	for _, format := range formats {
		if sure && len(readings) > 0 {
			break
		}
		converter := symbols.Converter{Format: format}
		readings = append(readings, readLine(converter.Convert(s.Bytes), format, known)...)
	}
	return readings
}

// readLine takes bits, or the int8 symbols that a format has become.
func readLine(line []byte, format symbols.Format, known Known) (readings []Reading) {
	for _, finding := range coding.Detect(line, format.Soft(), known.Marker) {
		// What a code has passed is worth more than all that it has not.
		if !finding.Config.Coded() && slices.ContainsFunc(readings, func(r Reading) bool { return r.Layout.coded && (r.IsSure() || r.Layout.Frames > 1) }) {
			break
		}
		readings = append(readings, readFinding(finding, known)...)
	}
	if len(readings) == 0 {
		readings = readCLTUs(line, format.Soft(), known)
	}
	for i := range readings {
		readings[i].Form = Form{Symbols: format}
	}
	return best(readings)
}

func readFinding(f coding.Finding, known Known) []Reading {
	source := marked
	if f.Config.Coded() {
		source = decoded
	} else if f.Config.NoMarker {
		source = unchecked
	}
	readings := readingsOf(f.Data, source, known, framing.AOS, framing.TM, framing.USLP, framing.NGSLP)
	for i := range readings {
		r := &readings[i]
		r.Settings = append(r.Settings, codingSettings(f.Config, &r.Layout)...)
		if source == marked {
			r.Layout.doubtParity()
		}
		if f.Config.Randomize && f.Config.Randomizer == coding.TM255 { // where nothing else tells
			r.Layout.bits++
		}
	}
	return readings
}

func readCLTUs(line []byte, soft bool, known Known) (readings []Reading) {
	if soft {
		bits := make([]byte, len(line)/8)
		for i, symbol := range line[:8*len(bits)] {
			bits[i/8] |= byte(uint16(-int16(int8(symbol)))>>15) << (7 - i%8)
		}
		line = bits
	}
	for _, randomize := range []bool{false, true} {
		var frames [][]byte
		keep := func(f encap.Frame) { frames = append(frames, bytes.Clone(f.Data)) }
		decoder := tc.CLTU{Randomize: randomize}.NewDecoder()
		decoder.Decode(line, keep)
		decoder.Flush(keep)
		source := marked
		if 2*tc.CLTUBytes(len(slices.Concat(frames...))) >= len(line) {
			source = decoded // and not found here and there in noise
		}
		for _, r := range readingsOf(frames, source, known, framing.TC) {
			r.Settings.add(randomize, "coding.randomize", true)
			readings = append(readings, r)
		}
	}
	return readings
}

// ExplainMarkers tells of the markers in a sample that has no reading. It is empty if there are none.
func ExplainMarkers(sample []byte) string {
	guess, _ := symbols.Guess(sample)
	for _, format := range []symbols.Format{symbols.Bits, guess} {
		converter := symbols.Converter{Format: format}
		findings := coding.Detect(converter.Convert(sample), format.Soft(), nil)
		if len(findings) == 0 || findings[0].MarkerBytes == 0 || len(findings[len(findings)-1].Data) < 3 {
			continue
		}
		code := map[bool]string{true: " behind a convolutional code"}[findings[0].Config.Convolutional]
		return fmt.Sprintf("as %s it has a marker about every %d bytes%s, but what follows is no CCSDS frame, or is beyond repair",
			format.Phrase(), findings[0].MarkerBytes, code)
	}
	return ""
}

// blockSamples are enough to find a code in.
const blockSamples = 96

// readBlocks takes each record for the code blocks of a frame, without a marker. It also
// returns how long those are, where frames have one length.
func readBlocks(records [][]byte, known Known) (readings []Reading, blockBytes []int) {
	if len(records) < 3 {
		return nil, nil
	}
	var line []byte
	for _, record := range records[:min(len(records), blockSamples)] {
		line = append(append(line, "\x1A\xCF\xFC\x1D"...), record...)
	}
	for _, finding := range coding.Detect(line, false, nil) {
		c := &finding.Config
		if c.NoMarker = true; c.Convolutional || c.NRZM || !c.Coded() && !c.Randomize {
			continue
		}
		for _, r := range readFinding(finding, known) {
			c.FrameBytes = max(r.Layout.FrameBytes, 1)
			if chain, err := coding.New(*c); err == nil {
				r.Form.Symbols, r.Layout.bits = symbols.Bits, r.Layout.bits*len(records)/len(finding.Data)
				readings, blockBytes = append(readings, r), append(blockBytes, int(chain.LineBits(c.FrameBytes))/8)
			}
		}
	}
	return readings, blockBytes
}

func findBlockRecords(s Sample, known Known) []Reading {
	readings, _ := readBlocks(s.Records, known)
	return readings
}
