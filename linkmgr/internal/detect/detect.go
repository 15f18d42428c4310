// Package detect works out from a sample what a recording or a line holds: how its frames
// lie in it, their coding, their protocol and their layout. It knows no spacecraft, and
// goes only by evidence: codes that check, counts that advance, pointers that meet packets.
package detect

import (
	"cmp"
	"fmt"
	"slices"

	"spacegw/encap/fecf"
	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/framing"
)

// Sample is a part of an input.
type Sample struct {
	// Bytes lie at Offset in the input. With Records, they are those back to back.
	Bytes   []byte
	Offset  int64
	Records [][]byte
}

// Known is what the user has said, and detection could miss. Its zero value is nothing.
type Known struct {
	FrameBytes int
	Marker     []byte
}

// Form is how frames lie in an input.
type Form struct {
	// Symbols is the format of a coded line, and empty if the input is uncoded frames.
	Symbols symbols.Format
	// Bare says that they lie back to back. Otherwise markers or the records' ends part them.
	Bare bool
	// HeaderBytes come before each frame, and TrailerBytes behind it.
	HeaderBytes, TrailerBytes int
	// Where Bare frames have one length, a header begins at Phase, and again every Period bytes.
	Phase, Period int
	// SCID is the spacecraft of the Bare frames that have a Period.
	SCID uint16
	// Mask is what the randomizer has added to the start of each Bare code block, or empty.
	Mask string
}

// Packets is the Protocol of space packets that lie back to back, without frames.
const Packets = "packets"

// Reading is one way to read a sample.
type Reading struct {
	Protocol string
	Settings Settings
	Form     Form
	// Layout is zero unless the protocol is a CCSDS one.
	Layout Layout
}

// IsSure reports whether a FECF or packets bear a reading of frames out.
func (r *Reading) IsSure() bool {
	return r.Layout.HasPackets() || r.Layout.FECF != fecf.None && r.Layout.DataFrames == 0
}

// Faults counts the times that a good frame's content was not what the settings make of it.
func Faults(dropped status.Drops) uint64 {
	return dropped[string(packet.PointerMismatch)] + dropped[string(packet.BadPointer)] + dropped[string(packet.BadHeader)] +
		dropped[string(packet.TooLong)] + dropped["bad_data_field"] + dropped["bad_packet"]
}

// settles reports whether a reading is sound and covers so much of a sample that no other need be sought.
func (r *Reading) settles(s Sample) bool {
	l, expansion := &r.Layout, 1
	if r.Form.Symbols.Soft() {
		expansion = 8 * r.Form.Symbols.Bytes()
	}
	if _, found := r.hiddenFrames(s); found {
		return false
	}
	return l.coded && !r.Form.Bare ||
		4*l.Frames*l.meanBytes*expansion >= min(len(s.Bytes), splitBytes) && (l.FECF != fecf.None || 4*l.points >= l.DataFrames)
}

// hiddenFrames reports whether many records hold several frames, though a reading takes each for one:
// they divide into equal parts, after perhaps a header, and the second part is of the same spacecraft.
func (r *Reading) hiddenFrames(s Sample) (headerBytes int, found bool) {
	if r.Form.Symbols != "" || r.Form.Bare {
		return 0, false
	}
	const recordsTried = 32
	records, several := s.Records[:min(len(s.Records), recordsTried)], map[int]int{}
	for _, record := range records {
		for part := minPeriod; part <= len(record)/2; part++ {
			if headerBytes = len(record) % part; headerBytes != 0 && headerBytes != r.Form.HeaderBytes%part {
				continue
			}
			h, ok := r.Layout.Format.Parse(record[(r.Form.HeaderBytes+part)%len(record):])
			if ok && h.SCID == r.Layout.SCID && (h.Channel != 0 || h.Count != 0) { // zeros pass for a header
				if several[headerBytes]++; 4*several[headerBytes] > len(records) {
					return headerBytes, true
				}
				break
			}
		}
	}
	return 0, false
}

// doubtSharedHeader tells of records with one header before several frames, which no Form describes.
func doubtSharedHeader(readings []Reading, s Sample) {
	for _, r := range readings {
		if n, _ := r.hiddenFrames(s); n > 0 {
			for i := range readings {
				l := &readings[i].Layout
				l.Doubts = append(l.Doubts, fmt.Sprintf("several frames seem to follow each header, and are not told apart; try --skip-bytes %d", n))
			}
			return
		}
	}
}

// maxReadings are worth a trial.
const maxReadings = 4

// Find returns the readings of CCSDS frames or packets that the evidence supports, the best first.
func Find(s Sample, known Known) (readings []Reading) {
	if isPackets(s.Bytes) {
		return []Reading{{Protocol: Packets, Form: Form{Bare: true}}}
	}
	finders := []func(Sample, Known) []Reading{findLine, findRecords, findBare, findBlockRecords, findSymbols}
	if _, sure := symbols.Guess(s.Bytes); sure {
		finders = slices.Insert(finders[:len(finders)-1], 0, findSymbols)
	}
	for _, find := range finders {
		readings = append(readings, find(s, known)...)
		// Markers or frames that a line only carries must not hide the rest of it.
		if slices.ContainsFunc(readings, func(r Reading) bool { return r.settles(s) }) {
			break
		}
	}
	doubtSharedHeader(readings, s)
	return best(readings)
}

// best sorts readings by their evidence, and drops those far behind the first. One that packets bear out
// is never behind one that they do not: chance finds very many short frames in repetitive data.
func best(readings []Reading) []Reading {
	slices.SortStableFunc(readings, func(a, b Reading) int { return cmp.Compare(b.Layout.bits, a.Layout.bits) })
	var kept []Reading
	for _, r := range readings {
		near := len(kept) < maxReadings && 3*r.Layout.bits >= readings[0].Layout.bits
		if near || r.Layout.HasPackets() && !slices.ContainsFunc(kept, func(k Reading) bool { return k.Layout.HasPackets() }) {
			kept = append(kept, r)
		}
	}
	return kept
}

// readingsOf returns the readings of some records, each of which begins with a frame or is noise.
func readingsOf(records [][]byte, source origin, known Known, formats ...*framing.Format) (readings []Reading) {
	for _, format := range formats {
		if layout, ok := findLayout(format, records, source, known); ok {
			readings = append(readings, Reading{Protocol: format.Name, Settings: layout.Settings(), Layout: layout})
		}
	}
	return readings
}

// maxHeaderBytes may come before each frame, for detection to find it.
const maxHeaderBytes = 256

// findRecords takes each record for a frame, behind a header of any one length.
func findRecords(s Sample, known Known) (readings []Reading) {
	records := make([][]byte, min(len(s.Records), maxFrames))
	for headerBytes := 0; headerBytes <= maxHeaderBytes && len(records) > 0; headerBytes++ {
		for i := range records {
			records[i] = s.Records[i][min(headerBytes, len(s.Records[i])):]
		}
		for _, r := range readingsOf(records, unchecked, known, framing.Formats...) {
			r.Form = Form{HeaderBytes: headerBytes, TrailerBytes: r.Layout.spareBytes}
			readings = append(readings, r)
		}
		if len(records) < 3 && headerBytes >= 4 { // so few prove little: allow only for a marker
			break
		}
		if slices.ContainsFunc(readings, func(r Reading) bool {
			return 2*r.Layout.Frames > len(records) && r.Layout.points >= r.Layout.Frames && r.Layout.InsertZone == 0
		}) {
			break
		}
	}
	return best(readings)
}
