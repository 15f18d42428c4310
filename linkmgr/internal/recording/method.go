package recording

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"spacegw/internal/status"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/detect"
	"spacegw/linkmgr/internal/recording/input"
)

// method is one way to decode an input: a reading, made ready.
type method struct {
	detect.Reading
	codec *Codec      // nil for packets without frames
	flow  *input.Flow // nil for plain bytes
	// trial is what it made of a sample.
	trial outcome
}

// givenValue is a setting's value as the user wrote it.
type givenValue string

func (v givenValue) MarshalJSON() ([]byte, error) {
	var value any
	if yaml.Unmarshal([]byte(v), &value) == nil {
		if text, err := json.Marshal(value); err == nil {
			return text, nil
		}
	}
	return json.Marshal(string(v))
}

func parseSettings(texts []string) (settings detect.Settings) {
	for _, text := range texts {
		key, value, _ := strings.Cut(text, "=")
		settings = append(settings, detect.Setting{Key: key, Value: givenValue(value)})
	}
	return settings
}

// overridden returns what was found, but for the keys that were given.
func overridden(found, given detect.Settings) detect.Settings {
	return append(slices.DeleteFunc(slices.Clone(found), func(f detect.Setting) bool {
		return slices.ContainsFunc(given, func(g detect.Setting) bool {
			return strings.EqualFold(f.Key, g.Key) || strings.HasPrefix(f.Key, g.Key+".")
		})
	}), given...)
}

func (d *Decoder) newMethod(reading detect.Reading, flow *input.Flow) (m *method, err error) {
	m = &method{Reading: reading, flow: flow}
	if reading.Protocol == detect.Packets {
		return m, nil
	}
	profile, err := d.FindProfile(reading.Protocol)
	if err != nil {
		return nil, err
	}
	var settings []string
	for _, setting := range reading.Settings {
		settings = append(settings, setting.String())
	}
	m.codec, err = NewCodec(profile, settings, cmp.Or(Format(reading.Form.Symbols), Frames), "")
	return m, err
}

// try decodes a sample, and keeps nothing but the outcome.
func (m *method) try(sample detect.Sample) error {
	d, err := m.start(newFileSink(Outputs{}), sample.Offset)
	if err != nil {
		return err
	}
	for _, record := range sample.Records {
		d.feed(record)
	}
	if sample.Records == nil {
		d.feed(sample.Bytes)
	}
	m.trial = d.finish()
	return nil
}

// same reports whether two methods decode alike.
func (m *method) same(other *method) bool {
	return other != nil && m.Protocol == other.Protocol && m.Form == other.Form && m.flow == other.flow && m.Settings.YAML() == other.Settings.YAML()
}

// takes reports whether a flow is the method's. Both directions of our own captures are.
func (m *method) takes(flow *input.Flow) bool {
	return flow == m.flow || m.flow != nil && flow.LinkType != 0 && flow.LinkType == m.flow.LinkType
}

// isCoded reports whether a frame takes more of the line than itself and a marker.
func (m *method) isCoded() bool {
	const markerBits = 64
	frame := make([]byte, min(m.codec.plan.Shape().MaxFrameBytes, 1024))
	return m.Form.Symbols != "" && m.codec.plan.LineBits(frame) > float64(8*len(frame)+markerBits)
}

// inputName is the method's value for --input.
func (m *method) inputName(container input.Container) string {
	if m.Form.Symbols == "" && (container == input.Hex || container == input.KISS) {
		return string(container)
	}
	return cmp.Or(string(m.Form.Symbols), string(Frames))
}

// command is what decodes a file by the method, but for the file's name.
func (m *method) command(container input.Container) string {
	if m.codec == nil {
		return "spacegw decode auto"
	}
	words := []string{"spacegw decode", m.Protocol}
	if name := m.inputName(container); name != string(symbols.Bits) || container != input.Plain {
		words = append(words, "--input", name)
	}
	for _, setting := range m.Settings {
		text := setting.String()
		if strings.ContainsAny(text, " []{}*?$&;|<>()'\"\\") {
			text = "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
		}
		words = append(words, "--set", text)
	}
	return strings.Join(words, " ")
}

// content names what the method finds, as in "TM frames".
func (m *method) content() string {
	switch m.Protocol {
	case detect.Packets:
		return "space packets"
	case "skylink":
		return "Skylink frames"
	}
	return strings.ToUpper(m.codec.section) + " frames"
}

// describe says how the input holds it.
func (m *method) describe(source *input.Source) string {
	var parts []string
	add := func(present bool, format string, args ...any) {
		if present {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	form := m.Form
	add(form.Symbols != "" && !form.Bare, "on a line of %s", form.Symbols.Phrase())
	add(form.Symbols != "" && form.Bare, "in code blocks")
	add(form.Bare, "back to back")
	add(form.HeaderBytes > 0, "each behind a header of %d bytes", form.HeaderBytes)
	add(form.TrailerBytes > 0, "each followed by %d more bytes", form.TrailerBytes)
	add(source.Container == input.Hex, "in lines of hexadecimal text")
	add(source.Container == input.KISS, "in KISS")
	add(source.Container == input.Pcap && m.flow != nil && m.flow.LinkType != 0, "in a capture of frames")
	add(source.Container == input.Pcap && m.flow != nil && m.flow.LinkType == 0, "in UDP datagrams from %v", m.flow)
	add(source.Compression != "", "compressed with %s", source.Compression)
	return m.content() + " " + strings.Join(parts, ", ")
}

// report is for `decode auto`.
func (m *method) report(source *input.Source, skipBytes int) *status.Detected {
	if source.Container == input.Plain { // where detection finds the whole header
		skipBytes = 0
	}
	found := &status.Detected{
		Protocol: m.Protocol, Settings: m.Settings.Tree(), Input: m.inputName(source.Container), SkipBytes: skipBytes + m.Form.HeaderBytes,
		Description: m.describe(source), Doubts: m.Layout.Doubts,
	}
	if m.codec == nil {
		return found
	}
	found.Command = m.command(source.Container)
	if skipBytes > 0 {
		found.Command += fmt.Sprint(" --skip-bytes ", skipBytes)
	}
	found.Link = m.LinkKeys(m.codec.section)
	return found
}
