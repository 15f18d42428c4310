package status

import (
	"fmt"
	"time"
)

// Path is how a link copes with a long path, and with the gaps between passes.
type Path struct {
	// RoundTripSeconds is the round trip that the send queue follows; 0 if it is unknown.
	RoundTripSeconds float64 `json:"round_trip_seconds,omitempty"`
	// LastHeardSeconds is the time since the link was last up. It is absent if it never was.
	LastHeardSeconds *float64 `json:"last_heard_seconds,omitempty"`
	// Passes counts the times that the link has come up.
	Passes uint64 `json:"passes"`
	// LastPasses are the latest that have ended, the newest first.
	LastPasses []Pass `json:"last_passes,omitempty" metric:"-"`
	// LastPass is the first of those.
	LastPass *Pass   `json:"last_pass,omitempty"`
	Repair   *Repair `json:"repair,omitempty"`
	Hold     *Hold   `json:"hold,omitempty"`
	// Advice is what would make the link faster. Unlike a warning, it is no fault.
	Advice []string `json:"advice,omitempty" metric:"-"`
}

// Pass is one time for which a link was up.
type Pass struct {
	Start         time.Time `json:"start" metric:"-"`
	Seconds       float64   `json:"seconds"`
	SentBytes     float64   `json:"sent_bytes"`
	ReceivedBytes float64   `json:"received_bytes"`
	// Dropped is the sum of the drops in both directions, and of the uncorrectable frames.
	Dropped float64 `json:"dropped"`
	// BestRangeMeters is the shortest range; 0 if none was measured.
	BestRangeMeters float64 `json:"best_range_m,omitempty"`
}

// Repair is the state of a link's erasure coding.
type Repair struct {
	Overhead    float64 `json:"overhead"` // from 0 to 1
	SpanSeconds float64 `json:"span_seconds"`
	Sent        uint64  `json:"sent"`     // repair packets
	Received    uint64  `json:"received"` // repair packets
	Repaired    uint64  `json:"repaired"` // lost packets that were delivered all the same
	Unrepaired  uint64  `json:"unrepaired"`
}

// Hold is what waits for the next pass.
type Hold struct {
	Packets       int     `json:"packets"`
	Bytes         int     `json:"bytes"`
	LimitBytes    int     `json:"limit_bytes"`
	OldestSeconds float64 `json:"oldest_seconds"`
	// Released counts the packets that waited and were then sent.
	Released uint64 `json:"released"`
	// Answered counts the host's ARP requests and neighbour solicitations that were answered here.
	Answered uint64 `json:"answered"`
}

func wholeSeconds(seconds float64) time.Duration { return time.Duration(seconds) * time.Second }

func (p Pass) String() string {
	text := fmt.Sprintf("%s, %s sent, %s received, %.0f dropped",
		wholeSeconds(p.Seconds+0.5), FormatBytes(uint64(p.SentBytes)), FormatBytes(uint64(p.ReceivedBytes)), p.Dropped)
	if p.BestRangeMeters > 0 {
		text += fmt.Sprintf(", best range %.0f km", p.BestRangeMeters/1e3)
	}
	return text
}

func (p *Path) writeText(t *Text) {
	const shownPasses = 3
	if p.RoundTripSeconds > 0 {
		t.Row("round trip", "%.4g ms", 1e3*p.RoundTripSeconds)
	}
	if r := p.Repair; r != nil {
		t.Row("repair", "%d packets repaired, %d not; %d repair packets sent, %d received", r.Repaired, r.Unrepaired, r.Sent, r.Received)
	}
	if h := p.Hold; h != nil {
		t.Row("hold", "%d packets wait, %s of %s, the oldest for %s; %d released",
			h.Packets, FormatBytes(uint64(h.Bytes)), FormatBytes(uint64(h.LimitBytes)), wholeSeconds(h.OldestSeconds), h.Released)
	}
	if len(p.LastPasses) > 0 && p.LastHeardSeconds != nil {
		t.Row("passes", "%d; last heard %s ago", p.Passes, wholeSeconds(*p.LastHeardSeconds))
	}
	for _, pass := range p.LastPasses[:min(len(p.LastPasses), shownPasses)] {
		t.Row("  pass", "%s: %s", pass.Start.UTC().Format("2006-01-02 15:04:05Z"), pass)
	}
	for _, advice := range p.Advice {
		t.Row("advice", "%s", advice)
	}
}
