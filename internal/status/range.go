package status

import (
	"fmt"
	"math"
)

// RangeTimeLayout is the form of Range.Time.
const RangeTimeLayout = "2006-01-02T15:04:05.000000000Z"

// Range is the latest measurement of the distance to the far end. One that has gone
// stale keeps its figures, and is not Valid.
type Range struct {
	Valid             bool    `json:"valid"`
	Meters            float64 `json:"meters"`
	UncertaintyMeters float64 `json:"uncertainty_meters"`
	RateMps           float64 `json:"rate_mps"`
	// ClockOffsetNs is the far end's clock less ours, modulo a minute.
	ClockOffsetNs float64 `json:"clock_offset_ns"`
	// Source is the least exact of this end's stamps that went into the measurement.
	Source     string  `json:"source"`
	AgeSeconds float64 `json:"age_seconds"`

	RateUncertaintyMps float64 `json:"rate_uncertainty_mps,omitempty"`
	// Time is the instant at which the figures held, in UTC. GPSTime is the same in seconds since 6 January 1980.
	Time    string `json:"time,omitempty"`
	GPSTime string `json:"gps_time,omitempty"`
	// FarMeters is the far end's own estimate.
	FarMeters float64 `json:"far_meters,omitempty"`
	// ReportsHz is how often this end reports stamps to the far one.
	ReportsHz    float64 `json:"reports_hz,omitempty"`
	Measurements uint64  `json:"measurements,omitempty"`
	ClockSteps   uint64  `json:"clock_steps,omitempty"`
	// BitOrder is that of the far end's MGMT payloads, lsb or msb.
	BitOrder string `json:"bit_order,omitempty" metric:"-"`
	// Message says why the range is not valid. It is empty for a protocol without ranging.
	Message string `json:"message,omitempty"`
}

func (r *Range) writeText(t *Text) {
	if r.Valid {
		t.Row("range", "%s, from %s stamps", r.distance(), r.Source)
	}
}

// distance shows no more digits than the uncertainty can bear.
func (r *Range) distance() string {
	if r.UncertaintyMeters >= 1000 {
		return fmt.Sprintf("%.1f km ± %.1f km", r.Meters/1000, r.UncertaintyMeters/1000)
	}
	return fmt.Sprintf("%.2f m ± %.2f m", r.Meters, r.UncertaintyMeters)
}

// WhyNotValid explains a range that is not valid.
func (r *Range) WhyNotValid() string {
	if r.Message == "" {
		return "this link's protocol carries no timestamps"
	}
	return r.Message
}

// WriteText writes a link's range in full.
func (r *Range) WriteText(t *Text, link string) {
	if !r.Valid {
		t.Line("%s: no range: %s", link, r.WhyNotValid())
		if r.Time != "" {
			t.Row("last", "%s, %.1f s ago", r.distance(), r.AgeSeconds)
		}
		return
	}
	t.Line("%s: %s", link, r.distance())
	t.Row("at", "%s, %.1f s ago", r.Time, r.AgeSeconds)
	t.Row("rate", "%+.2f m/s ± %.2f m/s", r.RateMps, r.RateUncertaintyMps)
	side := "ahead"
	if r.ClockOffsetNs < 0 {
		side = "behind"
	}
	t.Row("far clock", "%.1f ns %s", math.Abs(r.ClockOffsetNs), side)
	t.Row("stamps", "%s", r.Source)
	if r.FarMeters != 0 {
		t.Row("far end", "measures %.2f m", r.FarMeters)
	}
}

// WriteLine writes a link's range as one line of a log.
func (r *Range) WriteLine(t *Text, link, now string) {
	if !r.Valid {
		t.Line("%s link=%q valid=false message=%q", now, link, r.WhyNotValid())
		return
	}
	t.Line("%s link=%q valid=true meters=%.3f uncertainty_meters=%.3f rate_mps=%.3f clock_offset_ns=%.3f source=%s",
		r.Time, link, r.Meters, r.UncertaintyMeters, r.RateMps, r.ClockOffsetNs, r.Source)
}
