package status

// OISL is what only an OISL link reports.
type OISL struct {
	IdleFrames       uint64 `json:"idle_frames"`       // received
	ManagementFrames uint64 `json:"management_frames"` // received, each counted once
	DuplicateFrames  uint64 `json:"duplicate_frames"`  // received again, and not delivered again
	// Resyncs counts the breaks in the far end's numbering: it restarted, or was
	// unheard for too long to tell.
	Resyncs uint64   `json:"resyncs"`
	ARQ     *OISLARQ `json:"arq,omitempty"`
}

// OISLARQ is the state of an OISL link's ARQ.
type OISLARQ struct {
	HoldoffSeconds float64 `json:"holdoff_seconds"`
	// RoundTripSeconds is the shortest wait for an acknowledgement of late; 0 is unknown.
	RoundTripSeconds float64 `json:"round_trip_seconds"`
	InFlightFrames   int     `json:"in_flight_frames"` // kept for resending
	HeldFrames       int     `json:"held_frames"`      // received, and waiting behind a gap
	RecoveredFrames  uint64  `json:"recovered_frames"` // received into a gap
}

func (o *OISL) writeText(t *Text) {
	t.Row("frames", "received %d idle, %d management, %d duplicate; %d resyncs",
		o.IdleFrames, o.ManagementFrames, o.DuplicateFrames, o.Resyncs)
	if a := o.ARQ; a != nil {
		t.Row("arq", "hold-off %.4g ms, %d frames in flight, %d held, %d recovered",
			a.HoldoffSeconds*1e3, a.InFlightFrames, a.HeldFrames, a.RecoveredFrames)
		if a.RoundTripSeconds > 0 {
			t.Row("round trip", "%.4g ms", a.RoundTripSeconds*1e3)
		}
	}
}
