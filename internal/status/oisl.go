package status

import (
	"cmp"
	"fmt"
	"strings"
)

// OISL is what only an OISL link reports.
type OISL struct {
	IdleFrames       uint64 `json:"idle_frames"`       // received
	ManagementFrames uint64 `json:"management_frames"` // received, each counted once
	DuplicateFrames  uint64 `json:"duplicate_frames"`  // received again, and not delivered again
	// Resyncs counts the breaks in the far end's numbering: it restarted, or was
	// unheard for too long to tell.
	Resyncs uint64   `json:"resyncs"`
	ARQ     *OISLARQ `json:"arq,omitempty"`
	// Local is what this end reports of its reception, and Remote what the far end does.
	Local  *OISLView `json:"local,omitempty"`
	Remote *OISLView `json:"remote,omitempty"`
	PAT    *PAT      `json:"pat,omitempty"`
}

// OISLView is one end's link reports. What it has not reported of late is nil. Powers
// are irradiances at its aperture, in µW/m².
type OISLView struct {
	Version             string `json:"version,omitempty"` // of the standard
	Locked              *bool  `json:"locked,omitempty"`
	CRCErrorsPerSecond  *int   `json:"crc_errors_per_second,omitempty"`
	CorrectedPerSecond  *int   `json:"corrected_per_second,omitempty"`
	SyncLossesPerSecond *int   `json:"sync_losses_per_second,omitempty"`

	Power          *float64 `json:"power_uw_m2,omitempty"`
	MeanPower      *float64 `json:"mean_power_uw_m2,omitempty"` // over a second
	PowerDeviation *float64 `json:"power_deviation_uw_m2,omitempty"`
	// MarginDB is the power over the least that Table 2-6 allows at the link's rate.
	MarginDB         *float64 `json:"margin_db,omitempty"`
	RequiredMarginDB *float64 `json:"required_margin_db,omitempty" help:"The margin that Table 2-7 of the OISL standard requires at the measured range."`
	MinPower         *float64 `json:"min_power_uw_m2,omitempty"` // that it needs
	MaxPower         *float64 `json:"max_power_uw_m2,omitempty"` // that it stands
}

func appendKnown[T int | float64](parts []string, format string, value *T) []string {
	if value == nil {
		return parts
	}
	return append(parts, fmt.Sprintf(format, *value))
}

func (v *OISLView) writeText(t *Text, label string) {
	if v == nil {
		return
	}
	var parts []string
	switch {
	case v.Locked == nil:
	case *v.Locked:
		parts = append(parts, "locked")
	default:
		parts = append(parts, "not locked")
	}
	parts = appendKnown(parts, "%d errors/s", v.CRCErrorsPerSecond)
	parts = appendKnown(parts, "%d corrected/s", v.CorrectedPerSecond)
	parts = appendKnown(parts, "%d sync losses/s", v.SyncLossesPerSecond)
	parts = appendKnown(parts, "%.4g µW/m²", cmp.Or(v.MeanPower, v.Power))
	parts = appendKnown(parts, "margin %.1f dB", v.MarginDB)
	parts = appendKnown(parts, "%g dB required", v.RequiredMarginDB)
	if v.Version != "" {
		parts = append(parts, "OISL "+v.Version)
	}
	t.Row(label, "%s", strings.Join(parts, ", "))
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
	if o.PAT != nil {
		t.Row("pat", "%s", o.PAT)
	}
	o.Local.writeText(t, "this end")
	o.Remote.writeText(t, "far end")
	t.Row("frames", "received %d idle, %d management, %d duplicate; %d resyncs",
		o.IdleFrames, o.ManagementFrames, o.DuplicateFrames, o.Resyncs)
	if a := o.ARQ; a != nil {
		t.Row("arq", "hold-off %s ms, %d frames in flight, %d held, %d recovered",
			FormatFigure(a.HoldoffSeconds*1e3, 4), a.InFlightFrames, a.HeldFrames, a.RecoveredFrames)
	}
}
