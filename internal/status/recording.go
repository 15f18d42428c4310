package status

import "fmt"

// Decoded is what `spacegw decode` found in a recording.
type Decoded struct {
	RX
	// Inverted says that the recording's polarity was inverted when it ended.
	Inverted bool `json:"inverted"`
	Detail
	// Detected is what `decode auto` took the recording for.
	Detected *Detected `json:"detected,omitempty"`
}

// Detected is a recording's protocol and settings, as they were worked out.
type Detected struct {
	// Protocol is "packets" for space packets without frames.
	Protocol string `json:"protocol"`
	// Settings are the protocol's section.
	Settings map[string]any `json:"settings"`
	// Input is the value for --input, and SkipBytes the header before each frame.
	Input     string `json:"input"`
	SkipBytes int    `json:"skip_bytes,omitempty"`

	Description string `json:"description"`
	// Command decodes the recording, once its name is added. Link has the keys of a link that receives the like.
	Command string `json:"command,omitempty"`
	Link    string `json:"link,omitempty"`
	// Doubts name the other readings that fit, and what could not be told.
	Doubts []string `json:"doubts,omitempty"`
}

func (d *Detected) writeText(t *Text) {
	t.Line("detected %s", d.Description)
	if d.Command != "" {
		t.Row("command", "%s", d.Command)
		t.Row("link", "%s", d.Link)
	}
	for _, doubt := range d.Doubts {
		t.Row("doubt", "%s", doubt)
	}
}

// Text renders the result for people.
func (d *Decoded) Text() string {
	var t Text
	if d.Detected != nil {
		d.Detected.writeText(&t)
	}
	t.Line("%d good frames, %d corrected, %d uncorrectable; %d packets, %s",
		d.Frames, d.Corrected, d.Uncorrectable, d.Packets, FormatBytes(d.Bytes))
	polarity := ""
	if d.Inverted {
		polarity = ", inverted polarity"
	}
	t.Row("line", "%s read, %s outside frames, %d sync losses%s",
		FormatBytes(d.LineBytes), FormatBytes(d.NoiseBytes), d.SyncLosses, polarity)
	if d.Dropped.Total() > 0 {
		t.Row("dropped", "%s", d.Dropped)
	}
	d.writeText(&t)
	return t.String()
}

// Encoded is what `spacegw encode` made of its input.
type Encoded struct{ TX }

// Text renders the result for people.
func (e *Encoded) Text() string {
	return fmt.Sprintf("%d packets (%s) in %d frames (%s of line)\n",
		e.Packets, FormatBytes(e.Bytes), e.Frames, FormatBytes(e.LineBytes))
}
