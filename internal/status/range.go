package status

// Range is the latest measurement of the distance to the far end.
type Range struct {
	Valid             bool    `json:"valid"`
	Meters            float64 `json:"meters"`
	UncertaintyMeters float64 `json:"uncertainty_meters"`
	RateMps           float64 `json:"rate_mps"`
	ClockOffsetNs     float64 `json:"clock_offset_ns"`
	Source            string  `json:"source"`
	AgeSeconds        float64 `json:"age_seconds"`
}

func (r *Range) writeText(t *Text) {
	if r.Valid {
		t.Row("range", "%.1f m ± %.1f m", r.Meters, r.UncertaintyMeters)
	}
}
