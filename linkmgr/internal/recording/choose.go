package recording

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/detect"
	"spacegw/linkmgr/internal/framing"
	"spacegw/linkmgr/internal/recording/input"
)

const (
	// maxFlows of a capture are examined, the busiest first.
	maxFlows = 4
	// spanBytes of a window are enough for a quick look.
	spanBytes = 128 << 10
)

// A sample is a window, or one flow of it.
type sample struct {
	detect.Sample
	flow *input.Flow
	// found keeps the readings of a thorough look, by the Known's frame length.
	found map[int][]detect.Reading
}

func samplesOf(w *input.Window) []sample {
	if len(w.Records) == 0 {
		return []sample{{Sample: detect.Sample{Bytes: w.Bytes, Offset: w.Offset}, found: map[int][]detect.Reading{}}}
	}
	byFlow := map[*input.Flow]*sample{}
	for i, record := range w.Records {
		s := byFlow[record.Flow]
		if s == nil {
			s = &sample{detect.Sample{Offset: w.Offset + int64(i)}, record.Flow, map[int][]detect.Reading{}}
			byFlow[record.Flow] = s
		}
		s.Bytes, s.Records = append(s.Bytes, record.Data...), append(s.Records, record.Data)
	}
	var samples []sample
	for _, s := range slices.SortedFunc(maps.Values(byFlow), func(a, b *sample) int { return cmp.Or(len(b.Bytes)-len(a.Bytes), int(a.Offset-b.Offset)) }) {
		s.Offset = w.Offset
		samples = append(samples, *s)
	}
	return samples[:min(len(samples), maxFlows)]
}

// span returns some of a sample's bytes, from a whole symbol on.
func (s sample) span(from, n int) detect.Sample {
	from = max(from, 0) &^ 3
	return detect.Sample{Bytes: s.Bytes[from:min(from+n, len(s.Bytes))], Offset: s.Offset + int64(from)}
}

// readings examines a sample. Unless thorough it looks only at its end, for a pass that has come out of the noise.
func (s sample) readings(known detect.Known, thorough bool) []detect.Reading {
	if !thorough && s.Records == nil {
		if guess, sure := symbols.Guess(s.end(spanBytes / 4).Bytes); sure {
			return detect.Find(s.end(spanBytes*guess.Bytes()), known)
		}
		return detect.Find(s.end(spanBytes/8), known)
	}
	if _, ok := s.found[known.FrameBytes]; !ok {
		s.found[known.FrameBytes] = detect.Find(s.Sample, known)
	}
	return s.found[known.FrameBytes]
}

func (s sample) end(n int) detect.Sample { return s.span(len(s.Bytes)-n, n+3) }

func knownOf(settings detect.Settings) (known detect.Known) {
	for _, s := range settings {
		switch value := fmt.Sprint(s.Value); s.Key {
		case "frame_length":
			known.FrameBytes, _ = strconv.Atoi(value)
		case "coding.marker":
			if marker, err := hex.DecodeString(strings.TrimPrefix(value, "0x")); err == nil && len(marker) >= 3 && len(marker) <= 8 {
				known.Marker = marker
			}
		}
	}
	return known
}

// forms returns the forms that a sample may have whatever its protocol, the likeliest first.
func (s sample) forms() []detect.Form {
	forms := []detect.Form{{Symbols: symbols.Bits}, {Bare: s.Records == nil}}
	if guess, sure := symbols.Guess(s.Bytes); sure {
		return append(forms, detect.Form{Symbols: guess})
	}
	return append(forms, detect.Form{Symbols: symbols.Int8}, detect.Form{Symbols: symbols.Unsigned})
}

// otherProtocols have no layout to find, and prove themselves in a trial. Of each list of
// settings, the later ones are tried if the first finds where frames begin.
var otherProtocols = []struct {
	name     string
	uncoded  int // so many of the settings apply to uncoded frames too
	settings [][]string
}{
	{"oisl", 1, [][]string{nil, {"scrambler_tap=7"}, {"scrambler_tap=18"}, {"scrambler_tap=22"}}},
	{"skylink", 2, [][]string{nil, {"format=fs1p"}}},
	{"skylink", 0, [][]string{{"sync=930b51de"}, {"sync=930b51de", "format=fs1p"}}},
	{"hrdl", 0, [][]string{nil}}, // its frames are space packets
}

// search is the working out of one input.
type search struct {
	*Decoder
	// given overrides what is found, and only the forms that pass allows are tried.
	given  detect.Settings
	allows func(detect.Form) bool
	// refusal is why the given settings did not fit a reading.
	refusal error
}

// find returns the method that makes the most of a window, or nil.
func (s *search) find(samples []sample, thorough bool) *method {
	for _, sample := range samples {
		var methods []*method
		for _, reading := range sample.readings(knownOf(s.given), thorough) {
			// Numbers in a text can advance as counts do.
			if reading.Layout.HasPackets() || reading.Protocol == detect.Packets || !input.IsText(sample.Bytes) {
				methods = append(methods, s.try(reading, sample.Sample, sample.flow))
			}
		}
		methods = slices.DeleteFunc(methods, func(m *method) bool { return m == nil || m.trial.Frames+m.trial.Packets == 0 })
		// A marker and a header that stays the same can pass for a frame of CCSDS.
		if !slices.ContainsFunc(methods, func(m *method) bool { return m.trial.hangsTogether(m) }) {
			if others := s.tryOthers(sample, thorough); len(others) > 0 {
				methods = others
			}
		}
		if len(methods) > 0 {
			return bestOf(methods)
		}
	}
	return nil
}

// try returns nil if a reading does not fit what the user has given.
func (s *search) try(reading detect.Reading, sample detect.Sample, flow *input.Flow) *method {
	if !s.allows(reading.Form) {
		return nil
	}
	if slices.ContainsFunc(s.given, func(g detect.Setting) bool { return g.Key == "channels" }) {
		reading.Layout.Opaque = 0
	}
	reading.Settings = overridden(reading.Settings, s.given)
	m, err := s.newMethod(reading, flow)
	if err == nil {
		err = m.try(sample)
	}
	if err != nil {
		if reading.Layout.Format != nil && len(s.given) > 0 {
			s.refusal = cmp.Or(s.refusal, err)
		}
		return nil
	}
	return m
}

func (s *search) tryOthers(sample sample, thorough bool) (methods []*method) {
	part := sample.Sample
	if !thorough && sample.Records == nil {
		part = sample.end(spanBytes / 8)
	}
	for _, form := range sample.forms() {
		for _, protocol := range otherProtocols {
			for i, settings := range protocol.settings {
				if form.Symbols == "" && i >= protocol.uncoded {
					break
				}
				m := s.try(detect.Reading{Protocol: protocol.name, Settings: parseSettings(settings), Form: form}, part, sample.flow)
				if m == nil || m.trial.line.Markers == 0 {
					break
				}
				if t := &m.trial; form.Symbols != "" && protocol.name != "hrdl" && t.Frames > 0 || t.Frames >= 2 && 2*t.Frames > t.line.Markers {
					methods = append(methods, m)
				}
			}
		}
		if len(methods) > 0 {
			break
		}
	}
	return methods
}

// bestOf prefers the first of equals, and notes the others.
func bestOf(methods []*method) *method {
	best := slices.MaxFunc(methods, func(a, b *method) int { return cmp.Compare(a.trial.score(), b.trial.score()) })
	// Bytes before a header can pass for one, with the true header as their insert zone.
	for _, other := range methods {
		if other.trial.score() == best.trial.score() && other.Protocol == best.Protocol && other.Layout.InsertZone < best.Layout.InsertZone {
			best = other
		}
	}
	for _, other := range methods {
		// Another protocol's header may chance to end at the same pointer, and have less to show.
		if other.trial.score() == best.trial.score() && other.command(input.Plain) != best.command(input.Plain) &&
			(other.Protocol == best.Protocol || other.Form == best.Form) {
			best.Layout.Doubts = append(best.Layout.Doubts, fmt.Sprintf("`%s` fits as well", other.command(input.Plain)))
		}
	}
	return best
}

// ownForm is what --input says, or else what is usual in a container.
func (d *Decoder) ownForm(source *input.Source, flow *input.Flow) detect.Form {
	switch plain := source.Container == input.Plain; {
	case slices.Contains(symbols.Formats, symbols.Format(d.Input)):
		return detect.Form{Symbols: symbols.Format(d.Input)}
	case d.Input == Frames && plain:
		return detect.Form{Bare: true, HeaderBytes: d.SkipBytes}
	case d.Input != Frames && (plain || source.Container == input.Pcap && (flow == nil || flow.LinkType == 0)):
		return detect.Form{Symbols: symbols.Bits}
	}
	return detect.Form{}
}

// fit returns the user's protocol and settings, in the form and on the flow that make the most
// of a window. Unless thorough, or if the user's own form is clean, it tries no other.
func (d *Decoder) fit(source *input.Source, samples []sample, thorough bool) (best *method, err error) {
	given := parseSettings(d.Settings)
	for _, sample := range samples {
		try := func(form detect.Form, on detect.Sample) (*method, error) {
			m, err := d.newMethod(detect.Reading{Protocol: d.Profile, Settings: given, Form: form}, sample.flow)
			if err != nil {
				return nil, err
			}
			return m, m.try(on)
		}
		form := d.ownForm(source, sample.flow)
		forms := []detect.Form{form}
		// A strong signal decodes as signed bytes and as unsigned ones, so the values must tell.
		if guess, sure := symbols.Guess(sample.Bytes); sure && form.Symbols.Soft() && guess != form.Symbols {
			forms = []detect.Form{{Symbols: guess}, form}
		}
		start := sample.Sample
		// A span of soft symbols holds too few frames to judge by.
		if start.Records == nil && !form.Symbols.Soft() {
			start = sample.span(0, spanBytes)
		}
		own, err := try(forms[0], start)
		if err != nil || own.trial.clean() {
			return own, err
		}
		if best = cmp.Or(best, own); !thorough {
			continue
		}
		for _, reading := range sample.readings(detect.Known{Marker: knownOf(given).Marker}, true) {
			forms = append(forms, reading.Form)
		}
		if own.trial.Frames == 0 && framing.FormatOf(own.codec.section) == nil {
			forms = append(forms, sample.forms()...)
		}
		for i, form := range forms {
			m, err := try(form, sample.Sample)
			// A form that the user did not name must do clearly better, on frames that hang together.
			if err == nil && (best == own && i == 0 || m.trial.score() > best.trial.score()+best.trial.score()/16 && m.trial.hangsTogether(m)) {
				best = m
			}
		}
	}
	return best, nil
}
