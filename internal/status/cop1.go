package status

// COP1 is the state of a reliable channel's sender.
type COP1 struct {
	// State is active, retransmitting, waiting (the far end has no room),
	// or unlocking or numbering while it starts.
	State          string `json:"state"`
	InFlightFrames int    `json:"in_flight_frames"`
	WindowFrames   int    `json:"window_frames"`
	// RoundTripSeconds is the smoothed wait for an acknowledgement; 0 is unknown.
	RoundTripSeconds float64 `json:"round_trip_seconds"`
	TimeoutSeconds   float64 `json:"timeout_seconds"`
	Timeouts         uint64  `json:"timeouts"`
	// Resyncs counts the fresh starts after the far end restarted or locked out.
	Resyncs uint64 `json:"resyncs"`
	// UnconfirmedFrames were in flight at a resync, and may not have arrived.
	UnconfirmedFrames uint64 `json:"unconfirmed_frames"`
	Lockouts          uint64 `json:"lockouts" help:"Lockouts of the far end's FARM that were cleared without loss."`
}

// WriteText adds a row to a link's report.
func (c *COP1) WriteText(t *Text, label string) {
	t.Row(label, "COP-1 %s: %d of %d frames in flight, round trip %s ms, %d timeouts, %d resyncs",
		c.State, c.InFlightFrames, c.WindowFrames, FormatFigure(c.RoundTripSeconds*1e3, 4), c.Timeouts, c.Resyncs)
}

// FARM is the state of a reliable channel's receiver.
type FARM struct {
	State     string `json:"state" help:"The state of COP-1's receiver: open, wait or lockout."`
	NextFrame int    `json:"next_frame" help:"The number of the frame that COP-1's receiver expects."`
}

// WriteText adds a row to a link's report.
func (f *FARM) WriteText(t *Text, label string) {
	t.Row(label, "COP-1 receiver %s, expects frame %d", f.State, f.NextFrame)
}
