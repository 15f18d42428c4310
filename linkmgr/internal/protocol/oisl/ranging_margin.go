package oisl

import (
	"fmt"

	"spacegw/internal/status"
)

// requiredMarginDB is Table 2-7, which asks nothing beyond 6,500 km.
func requiredMarginDB(meters float64) (dB float64, required bool) {
	switch {
	case meters <= 5000e3:
		return 3, true
	case meters <= 6500e3:
		return 1, true
	default:
		return 0, false
	}
}

// judgeMargins holds each end's margin against what the measured range requires.
// A margin below 0 has the warning on power already.
func judgeMargins(link *status.Link) {
	required, known := requiredMarginDB(link.Range.Meters)
	if !known || !link.Range.Valid {
		return
	}
	for i, view := range []*status.OISLView{link.OISL.Local, link.OISL.Remote} {
		if view == nil || view.MarginDB == nil {
			continue
		}
		if view.RequiredMarginDB = &required; *view.MarginDB >= 0 && *view.MarginDB < required {
			link.Warnings = append(link.Warnings, fmt.Sprintf(
				"%s has a margin of %.1f dB, and the standard requires %g dB at %.0f km; check the pointing, send more power or lower the rate",
				[]string{"this end", "the far end"}[i], *view.MarginDB, required, link.Range.Meters/1000))
		}
	}
}
