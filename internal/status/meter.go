package status

import "time"

// Meter works out each link's goodput between one status and the next, and renders the latest.
type Meter struct {
	latest   Gateway
	latestAt time.Time
	goodputs map[string]goodput
}

type goodput struct{ outBps, inBps float64 }

// Add takes the next status.
func (m *Meter) Add(now time.Time, g Gateway) {
	before := map[string]*Link{}
	for i := range m.latest.Links {
		before[m.latest.Links[i].Name] = &m.latest.Links[i]
	}
	seconds := now.Sub(m.latestAt).Seconds()
	m.latest, m.latestAt, m.goodputs = g, now, map[string]goodput{}
	for _, l := range g.Links {
		if b := before[l.Name]; b != nil && b.TX.Bytes <= l.TX.Bytes && b.RX.Bytes <= l.RX.Bytes {
			m.goodputs[l.Name] = goodput{8 * float64(l.TX.Bytes-b.TX.Bytes) / seconds, 8 * float64(l.RX.Bytes-b.RX.Bytes) / seconds}
		}
	}
}

// Text is Gateway.Text with each link's goodput.
func (m *Meter) Text() string {
	return m.latest.text(func(t *Text, l *Link) {
		if g, ok := m.goodputs[l.Name]; ok {
			t.Row("goodput", "%s out, %s in", FormatRate(g.outBps), FormatRate(g.inBps))
		}
	})
}
