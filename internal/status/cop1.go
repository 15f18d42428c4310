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
}

// WriteText adds a row to a link's report.
func (c *COP1) WriteText(t *Text, label string) {
	t.Row(label, "COP-1 %s: %d of %d frames in flight, round trip %.4g ms, %d timeouts, %d resyncs",
		c.State, c.InFlightFrames, c.WindowFrames, c.RoundTripSeconds*1e3, c.Timeouts, c.Resyncs)
}
