package status

import "time"

// Meter renders one status after another, adding the goodput between them.
type Meter struct {
	previous   map[string]Link
	previousAt time.Time
}

// Text is Gateway.Text with each link's goodput since the last call.
func (m *Meter) Text(now time.Time, g Gateway) string {
	seconds := now.Sub(m.previousAt).Seconds()
	text := g.text(func(t *Text, l *Link) {
		if before, ok := m.previous[l.Name]; ok && before.TX.Bytes <= l.TX.Bytes && before.RX.Bytes <= l.RX.Bytes {
			t.Row("goodput", "%s out, %s in", FormatRate(8*float64(l.TX.Bytes-before.TX.Bytes)/seconds),
				FormatRate(8*float64(l.RX.Bytes-before.RX.Bytes)/seconds))
		}
	})
	m.previous, m.previousAt = map[string]Link{}, now
	for _, link := range g.Links {
		m.previous[link.Name] = link
	}
	return text
}
