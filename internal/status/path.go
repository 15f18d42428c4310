package status

import (
	"fmt"
	"time"
)

// Path is how a link copes with a long path, and with the gaps between passes.
type Path struct {
	RoundTripSeconds float64  `json:"round_trip_seconds,omitempty" help:"The round trip that the send queue follows; 0 if it is unknown."`
	LastHeardSeconds *float64 `json:"last_heard_seconds,omitempty" help:"The time since the far end was last heard; absent if it never was."`
	Passes           uint64   `json:"passes" help:"The times that the far end has come into contact."`
	// LastPasses are the latest that have ended, the newest first.
	LastPasses []Pass  `json:"last_passes,omitempty" metric:"-"`
	LastPass   *Pass   `json:"last_pass,omitempty" help:"The latest pass that has ended."`
	Repair     *Repair `json:"repair,omitempty" help:"The erasure coding of packets."`
	Hold       *Hold   `json:"hold,omitempty" help:"What waits for the next pass."`
	// Advice is what would make the link faster. Unlike a warning, it is no fault.
	Advice []string `json:"advice,omitempty" metric:"-"`
}

// Pass is one time for which a link was up.
type Pass struct {
	Start           time.Time `json:"start" help:"When the pass began."`
	Seconds         float64   `json:"seconds" help:"The length of the pass."`
	SentBytes       float64   `json:"sent_bytes" help:"The bytes of the packets sent in the pass."`
	ReceivedBytes   float64   `json:"received_bytes" help:"The bytes of the packets delivered in the pass."`
	Dropped         float64   `json:"dropped" help:"The drops of both directions and the uncorrectable frames in the pass."`
	BestRangeMeters float64   `json:"best_range_meters,omitempty" help:"The shortest range in the pass; 0 if none was measured."`
}

// Repair is the state of a link's erasure coding.
type Repair struct {
	Overhead    float64 `json:"overhead" help:"Repair packets sent for each packet of the host's."`
	SpanSeconds float64 `json:"span_seconds" help:"How long repair packets cover a packet."`
	Sent        uint64  `json:"sent" help:"Repair packets sent."`
	Received    uint64  `json:"received" help:"Repair packets received."`
	Repaired    uint64  `json:"repaired" help:"Lost packets that were rebuilt."`
	Unrepaired  uint64  `json:"unrepaired" help:"Lost packets that could not be rebuilt."`
}

// Hold is what waits for the next pass.
type Hold struct {
	Packets       int     `json:"packets" help:"Packets that wait for the next pass."`
	Bytes         int     `json:"bytes" help:"The memory that the waiting packets take."`
	LimitBytes    int     `json:"limit_bytes" help:"The most memory that they may take."`
	OldestSeconds float64 `json:"oldest_seconds" help:"How long the oldest packet has waited."`
	Released      uint64  `json:"released" help:"Packets that waited and were then sent."`
	Answered      uint64  `json:"answered" help:"ARP requests and neighbour solicitations that were answered for the far end."`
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
		t.Row("round trip", "%s ms", FormatFigure(1e3*p.RoundTripSeconds, 4))
	}
	if r := p.Repair; r != nil {
		t.Row("repair", "%d packets repaired, %d not; %d repair packets sent, %d received", r.Repaired, r.Unrepaired, r.Sent, r.Received)
	}
	if h := p.Hold; h != nil && h.Packets == 0 {
		t.Row("hold", "nothing waits; %d released", h.Released)
	} else if h != nil {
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
