package detect

import (
	"encoding/json"
	"fmt"
	"strings"

	"spacegw/encap/coding"
	"spacegw/encap/fecf"
	"spacegw/linkmgr/internal/framing"
)

// Setting is a key of a protocol's section, with dots between its parts.
type Setting struct {
	Key   string
	Value any // a number, a boolean, a string, or a list of channels
}

// String returns the setting as --set takes it.
func (s Setting) String() string { return fmt.Sprintf("%s=%v", s.Key, s.Value) }

// Settings are a section's.
type Settings []Setting

func (s *Settings) add(needed bool, key string, value any) {
	if needed {
		*s = append(*s, Setting{key, value})
	}
}

// YAML returns the section in flow style.
func (s Settings) YAML() string {
	var top, nested []string
	for _, setting := range s {
		if key, ok := strings.CutPrefix(setting.Key, "coding."); ok {
			nested = append(nested, fmt.Sprintf("%s: %v", key, setting.Value))
		} else {
			top = append(top, fmt.Sprintf("%s: %v", key, setting.Value))
		}
	}
	if len(nested) > 0 {
		top = append(top, "coding: {"+strings.Join(nested, ", ")+"}")
	}
	return "{" + strings.Join(top, ", ") + "}"
}

// Coding returns the part of the section's YAML that tells the channel coding.
func (s Settings) Coding() string {
	_, coding, _ := strings.Cut(s.YAML(), "coding: ")
	return coding
}

// Tree returns the section as nested maps.
func (s Settings) Tree() map[string]any {
	top, nested := map[string]any{}, map[string]any{}
	for _, setting := range s {
		if key, ok := strings.CutPrefix(setting.Key, "coding."); ok {
			nested[key], top["coding"] = setting.Value, nested
		} else {
			top[key] = setting.Value
		}
	}
	return top
}

// ChannelOCF says whether one channel's frames have an OCF.
type ChannelOCF struct {
	ID  uint8 `json:"id"`
	OCF bool  `json:"ocf"`
}

type channelList []ChannelOCF

func (l channelList) String() string {
	text, _ := json.Marshal([]ChannelOCF(l)) // it cannot fail
	return strings.NewReplacer(`"`, "", ":", ": ", ",", ", ").Replace(string(text))
}

// Settings returns the keys that differ from the protocol's defaults, and a fixed length.
func (l *Layout) Settings() (s Settings) {
	usual := map[*framing.Format]fecf.Kind{framing.TC: fecf.CRC16, framing.USLP: fecf.CRC16, framing.NGSLP: fecf.CRC32}[l.Format]
	s.add(l.FrameBytes > 0, "frame_length", l.FrameBytes)
	s.add(l.FHEC, "fhec", true)
	s.add(l.InsertZone > 0, "insert_zone", l.InsertZone)
	s.add(l.OCF, "ocf", true)
	s.add(l.Channels != nil, "channels", channelList(l.Channels))
	s.add(l.FECF != usual, "fecf", l.FECF.String())
	return s
}

// codingSettings returns the keys of a line whose frames have a layout.
func codingSettings(c coding.Config, l *Layout) (s Settings) {
	const attachedMarker, codeMarker = "1ACFFC1D", "034776C7272895B0"
	ldpc, independent, fixed := c.LDPC != "", c.Blocks == coding.Independent, !l.Format.SelfDelimiting
	s.add(c.RSInterleave > 0 || fixed && !ldpc, "coding.rs_interleave", c.RSInterleave)
	if c.RSInterleave > 0 {
		s.add(c.RSParityBytes != 32, "coding.rs_parity_bytes", c.RSParityBytes)
		s.add(c.RSBasis != coding.Dual, "coding.rs_basis", string(c.RSBasis))
		usual := 255 - c.RSParityBytes
		if l.FrameBytes > 0 && !independent {
			blocks := (l.FrameBytes-1)/(usual*c.RSInterleave) + 1
			usual = (l.FrameBytes-1)/(blocks*c.RSInterleave) + 1
		}
		s.add(c.RSDataBytes != usual, "coding.rs_data_bytes", c.RSDataBytes)
	}
	s.add(ldpc, "coding.ldpc", string(c.LDPC))
	s.add(independent, "coding.blocks", string(c.Blocks))
	s.add(c.BlocksPerMarker > 1, "coding.blocks_per_marker", c.BlocksPerMarker)
	s.add(c.Randomize || fixed, "coding.randomize", c.Randomize)
	s.add(c.Randomize && c.Randomizer != coding.TM255, "coding.randomizer", string(c.Randomizer))
	marker := fmt.Sprintf("%X", c.Marker)
	s.add(c.NoMarker, "coding.marker", "none")
	s.add(!c.NoMarker && !independent && marker != map[bool]string{false: attachedMarker, true: codeMarker}[ldpc], "coding.marker", marker)
	s.add(c.NRZM, "coding.nrzm", true)
	s.add(c.Convolutional, "coding.convolutional", true)
	s.add(c.Convolutional && c.ConvolutionalRate != coding.Rate1of2, "coding.convolutional_rate", string(c.ConvolutionalRate))
	return s
}

// LinkKeys returns the keys of a link that receives what was read, given its protocol's section.
func (r *Reading) LinkKeys(section string) string {
	keys := "protocol: " + r.Protocol
	if r.Form.Symbols == "" {
		keys += ", layer: frame"
	} else if r.Form.Symbols.Soft() {
		keys += ", input: " + string(r.Form.Symbols)
	}
	if len(r.Settings) > 0 {
		keys += fmt.Sprintf(", %s: %s", section, r.Settings.YAML())
	}
	return keys
}

// ModemKeys returns the keys that such a link's modem needs, if any.
func (r *Reading) ModemKeys() string {
	var keys []string
	skipBytes := r.Form.HeaderBytes
	if r.Form.Bare && r.Form.Symbols == "" {
		keys, skipBytes = append(keys, "framing: bare"), skipBytes+r.Form.TrailerBytes
	}
	if skipBytes > 0 {
		keys = append(keys, fmt.Sprint("skip_bytes: ", skipBytes))
	}
	return strings.Join(keys, ", ")
}
