package recording

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"strings"

	"spacegw/internal/status"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/detect"
	"spacegw/linkmgr/internal/framing"
	"spacegw/linkmgr/internal/recording/input"
)

// hangsTogether reports whether the good frames are more than chance would give.
func (o *outcome) hangsTogether(m *method) bool {
	switch {
	case m.codec == nil:
		return o.Packets > 0
	case o.Frames == 0:
		return false
	case framing.FormatOf(m.codec.section) == nil && m.Form.Symbols != "":
		return o.line.Hint == "" || o.Packets > 0 || o.Uncorrectable <= 10*o.Frames
	case framing.FormatOf(m.codec.section) == nil:
		return 10*o.Frames >= o.line.Markers && 2*o.NoiseBytes <= o.LineBytes
	case o.checked > 0 && (o.Frames > 1 || 100*o.damaged() < o.LineBytes/100+100):
		return true
	case o.steady:
		return 8*o.forward >= o.dataFrames() || 4*o.faults() < o.Frames || o.Packets > 2*o.faults()
	}
	// A few frames prove little, so nothing else may speak against them.
	if m.Form.Symbols != "" {
		return o.faults() == 0 && o.damaged() <= o.Frames && (o.Packets > 0 || 2*o.NoiseBytes < o.LineBytes)
	}
	return o.faults()+o.damaged() == 0 && 4*o.frameBytes >= 3*o.LineBytes && (len(o.APIDs) > 0 || !m.Form.Bare || o.frameBytes == o.LineBytes)
}

// judge gives the verdict on a whole input, and adds the warnings. misread says that the
// output is not to be trusted.
func (r *run) judge() (misread bool, err error) {
	t := &r.total
	t.warn(r.source.Warning())
	switch {
	case len(r.start) == 0:
		return true, errors.New("no frame found: " + r.explainEmpty())
	case r.method == nil:
		return true, fmt.Errorf("no frames of any protocol found in %d bytes: %s", t.LineBytes, r.explainInput())
	case !t.hangsTogether(r.method):
		err = r.explainFailure()
		t.Decoded = status.Decoded{RX: t.RX, Detail: status.Detail{HRDL: t.HRDL, Warnings: t.Warnings}}
		t.Frames, t.Corrected, t.Packets, t.Bytes = 0, 0, 0, 0
		return true, err
	case r.isMisread():
		return true, fmt.Errorf("these settings misread it: %d packets came of %d frames, with %s; %s", t.Packets, t.Frames, r.trouble(), r.advice())
	case t.backward > 2*t.forward+2 && t.backward > t.Dropped.Total()/8 && r.source.Container == input.Hex:
		return true, errors.New("its frame counts run backwards: the newest frame comes first; turn it round, as in `tac FILE | spacegw decode auto -`")
	case 4*t.faults() >= max(t.Frames, 1) && (t.faults() > t.Packets || r.method.Layout.Format != nil && !r.method.Layout.HasPackets() && 2*t.faults() > t.Packets):
		return false, fmt.Errorf("its frames hang together, but their data is not packets (%s): it may be encrypted, which needs the channel's `security`, "+
			"or a stream of bytes, which needs its `carries`; --frames gives the frames", r.trouble())
	}
	r.addWarnings()
	return false, nil
}

// isMisread reports whether the better method does better all along, and not on a part only.
func (r *run) isMisread() bool {
	if r.better == nil {
		return false
	}
	t, own, better := &r.total, &r.own, &r.better.trial
	faulty := own.faults() > better.faults() && 64*t.faults() > t.dataFrames()
	// Frames that the user's scid turns away are not wanted.
	sparse := 4*own.Frames < better.Frames && t.Frames <= 2*own.Frames && t.Dropped["wrong_spacecraft"] == 0
	return faulty || sparse
}

func (r *run) trouble() string {
	if t := &r.total; t.Dropped.Total() > 0 {
		return t.Dropped.String()
	}
	return fmt.Sprint(r.total.Uncorrectable, " uncorrectable")
}

// advice names the method that does better than the user's.
func (r *run) advice() string {
	if r.better.codec == nil {
		return "these are space packets without frames, which are for `spacegw encode --input packets`"
	}
	text := fmt.Sprintf("these are %s; they decode with `%s`", r.better.content(), r.better.command(r.source.Container))
	if l := &r.better.Layout; l.Format != nil && r.total.Dropped["wrong_spacecraft"] > 0 {
		text = fmt.Sprintf("the frames are of spacecraft %d: set scid=%[1]d, or leave scid out; %s", l.SCID, text)
	}
	return text
}

func (r *run) explainFailure() error {
	t := &r.total
	seen := fmt.Sprintf("no good %s frame found in %d bytes: %d frame starts, %d uncorrectable", r.method.Protocol, t.LineBytes, t.line.Markers, t.Uncorrectable)
	if t.Dropped.Total() > 0 {
		seen += ", dropped " + t.Dropped.String()
	}
	if t.Frames > 0 {
		seen += fmt.Sprintf(", and %d that could be frames but do not hang together", t.Frames)
	}
	if r.better != nil {
		return fmt.Errorf("%s; %s", seen, r.advice())
	}
	return fmt.Errorf("%s; %s", seen, cmp.Or(t.refusal, t.line.Hint, r.explainInput()))
}

func (r *run) explainEmpty() string {
	switch r.source.Container {
	case input.Pcap:
		if r.UDPPort != 0 {
			return fmt.Sprintf("the packet capture has no whole UDP datagram to port %d", r.UDPPort)
		}
		return "the input is a packet capture without a modem's UDP datagrams; other traffic is for `spacegw encode`"
	case input.Hex:
		return cmp.Or(r.source.Warning(), "no line has hexadecimal bytes; --input hex takes one frame a line")
	case input.KISS:
		return "the input has no KISS data frames"
	}
	return "the input is empty"
}

// explainInput says what is known of an input in which nothing decodes.
func (r *run) explainInput() string {
	t := &r.total
	guess, isSymbols := symbols.Guess(r.start)
	switch markers := detect.ExplainMarkers(r.start); {
	case r.Profile == Auto && (r.Input != "" || len(r.Settings) > 0):
		return "none fits the given --input and --set; try without them"
	case r.method != nil && r.method.Form.Symbols != "" && t.Uncorrectable >= 4 && 2*t.NoiseBytes < t.LineBytes:
		return "frames start, but are beyond repair with any settings: the line is too noisy"
	case markers != "":
		return markers
	case r.source.Container == input.Pcap:
		return "the input is a packet capture whose datagrams are not a modem's; other traffic is for `spacegw encode`"
	case r.source.Container == input.Hex:
		return "the input was read as hexadecimal text (--input hex), and its lines are neither frames nor pieces of a line"
	case r.source.Container == input.KISS:
		return "the input is KISS, but what it carries is of no protocol that spacegw knows"
	case input.IsText(r.start):
		return "the input is text, and not lines of hexadecimal bytes"
	case bytes.Count(r.start, r.start[:1]) == len(r.start):
		return fmt.Sprintf("the input begins with nothing but bytes of %02X", r.start[0])
	case isSymbols:
		return fmt.Sprintf("the input looks like %s, but has no markers: it is noise, or has a code that spacegw lacks, such as a turbo code", guess.Phrase())
	}
	return "the input has no markers, and no headers that go on from one another"
}

// isOtherForm reports whether the input was not read as the user said, or as is usual.
func (r *run) isOtherForm() bool {
	own, used := r.ownForm(r.source, r.method.flow), r.method.Form
	return used.HeaderBytes > r.SkipBytes || used.TrailerBytes > 0 ||
		own.Symbols != used.Symbols && (r.source.Container == input.Plain || own.Symbols.Soft() || used.Symbols.Soft())
}

// addWarnings tells of the part of an input that was not good.
func (r *run) addWarnings() {
	t, m := &r.total, r.method
	warnf := func(needed bool, format string, args ...any) {
		if needed {
			t.warn(fmt.Sprintf(format, args...))
		}
	}
	warnf(r.Profile != Auto && r.isOtherForm(),
		"the input is %s, and was read as such (--input %s)", m.describe(r.source), m.inputName(r.source.Container))
	if r.better != nil {
		t.warn("a part of the input does not fit these settings: " + r.advice())
	}
	warnf(t.damaged() > 0, "%d frames were damaged or were noise, and are left out", t.damaged())
	warnf(t.Dropped["stray_byte"] > 0, "%d bytes belong to no frame", t.Dropped["stray_byte"])
	warnf(t.DataLink != nil && t.SyncLosses > 0 && t.checked == 0 && t.damaged()+t.Dropped["stray_byte"] == 0 && !m.isCoded(),
		"the frames fell out of step %d times, and have neither a code nor a FECF: a packet there may be damaged", t.SyncLosses)
	warnf(m.Protocol == "tc" && t.Corrected > 0 && t.checked == 0,
		"%d frames were repaired by the BCH code, which much noise passes too, and have no FECF to confirm it", t.Corrected)
	warnf(t.faults() > 0, "%d times a frame's data did not fit its pointer, or was not packets", t.faults())
	warnf(m.Form.Symbols != "" && 2*t.NoiseBytes > t.LineBytes && m.Protocol != "skylink" && m.Protocol != "tc", "most of the line lies outside any frame")
	warnf(t.DataLink != nil && t.Packets == 0 && t.dataFrames() > 0, "no whole packet came of the frames")
	if m.Layout.Opaque != 0 {
		var channels []string
		for rest := m.Layout.Opaque; rest != 0; rest &= rest - 1 {
			channels = append(channels, fmt.Sprint(bits.TrailingZeros64(rest)))
		}
		warnf(true, "the data of channel %s is not packets, and is left out; --frames gives its frames", strings.Join(channels, ", "))
	}
	if r.otherFlow != nil && r.otherFlow.LinkType == 0 {
		warnf(true, "only the datagrams from %v were read; --udp-port chooses others, such as those from %v", m.flow, r.otherFlow)
	} else if r.otherFlow != nil {
		warnf(true, "the capture also holds frames of another protocol; name that to read them")
	}
}
