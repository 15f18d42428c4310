package status

import "fmt"

// Decoded is what `spacegw decode` found in a recording.
type Decoded struct {
	RX
	// Inverted says that the recording's polarity was inverted when it ended.
	Inverted bool `json:"inverted"`
	Detail
}

// Text renders the result for people.
func (d *Decoded) Text() string {
	var t Text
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
