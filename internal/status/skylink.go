package status

import "strconv"

// The reasons that only a Skylink link gives.
const (
	// FramesRefused means that frames arrive whole, but their tag, counter or sender is wrong.
	FramesRefused Reason = "frames_refused"
	// NoHandshake means that the far end is heard, but no reliable channel has connected.
	NoHandshake Reason = "no_handshake"
)

// Skylink is what only a Skylink link reports.
type Skylink struct {
	// Peer is the identity in the last frame that was accepted.
	Peer string `json:"peer,omitempty" metric:"-"`
	// HeaderBytesSaved counts the bytes of Ethernet headers that were left out.
	HeaderBytesSaved uint64           `json:"header_bytes_saved"`
	TDD              *SkylinkTDD      `json:"tdd,omitempty"` // of a link that both sends and receives
	Channels         []SkylinkChannel `json:"channels"`
}

// SkylinkTDD is how the two ends share the channel.
type SkylinkTDD struct {
	WindowSeconds     float64 `json:"window_seconds"`
	PeerWindowSeconds float64 `json:"peer_window_seconds"`
	Holdoffs          uint64  `json:"holdoffs"` // windows that a carrier delayed
}

// SkylinkChannel is one virtual channel.
type SkylinkChannel struct {
	ID            int    `json:"id" metric:"label"`
	Carries       string `json:"carries"`
	Authenticated bool   `json:"authenticated"`
	// ARQ is off, init or on.
	ARQ            string `json:"arq"`
	SentFrames     uint64 `json:"sent_frames"`
	ReceivedFrames uint64 `json:"received_frames"`
	// MissingFrames includes frames that had no packet, and those that ARQ made good.
	MissingFrames  uint64 `json:"missing_frames" help:"Values that the far end's frame counter has skipped."`
	InFlightFrames int    `json:"in_flight_frames"` // kept for resending
	HeldFrames     int    `json:"held_frames"`      // received, and waiting behind a gap
	ARQSessions    uint64 `json:"arq_sessions"`
	ARQTimeouts    uint64 `json:"arq_timeouts"`
	// CounterResets counts the times that the far end has set this end's frame counter.
	CounterResets uint64 `json:"hmac_resets"`
}

func (s *Skylink) writeText(t *Text) {
	if s.Peer != "" {
		t.Row("peer", "%s", s.Peer)
	}
	if d := s.TDD; d != nil {
		t.Row("windows", "%.0f ms here, %.0f ms at the far end; %d delayed by a carrier",
			d.WindowSeconds*1e3, d.PeerWindowSeconds*1e3, d.Holdoffs)
	}
	if s.HeaderBytesSaved > 0 {
		t.Row("headers", "%s left out", FormatBytes(s.HeaderBytesSaved))
	}
	var rows [][]string
	for _, c := range s.Channels {
		row := []string{strconv.Itoa(c.ID), c.Carries, strconv.FormatBool(c.Authenticated), c.ARQ}
		for _, n := range []uint64{c.SentFrames, c.ReceivedFrames, c.MissingFrames, uint64(c.InFlightFrames), uint64(c.HeldFrames), c.ARQTimeouts, c.CounterResets} {
			row = append(row, strconv.FormatUint(n, 10))
		}
		rows = append(rows, row)
	}
	if len(rows) > 0 {
		t.Table([]string{"VC", "carries", "signed", "ARQ", "sent", "received", "missing", "in flight", "held", "timeouts", "resets"}, rows)
	}
}
