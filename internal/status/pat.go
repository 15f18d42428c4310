package status

import (
	"fmt"
	"strings"
)

// NotCommunicating is the Reason of a link whose PAT is in another state than Communication.
const NotCommunicating Reason = "not_communicating"

// PAT is the state of an optical terminal's pointing, acquisition and tracking, with
// the settings that its controller is to apply.
type PAT struct {
	State   string `json:"state"`
	StateID int    `json:"state_id"` // as in Table 2-1 of the OISL standard
	// Cause is why the state was entered.
	Cause        string  `json:"cause,omitempty"`
	StateSeconds float64 `json:"state_seconds"`
	// Start is t_START, and Until the end of the state's timer if it has one, in RFC 3339.
	Start            string  `json:"start,omitempty" metric:"-"`
	Until            string  `json:"until,omitempty" metric:"-"`
	RemainingSeconds float64 `json:"remaining_seconds"`

	AcquisitionSeconds float64 `json:"acquisition_seconds,omitempty" help:"How long the latest acquisition took, from the first scan or the loss of tracking to Communication."`

	Transitions uint64 `json:"transitions"`
	Attempts    uint64 `json:"attempts"`
	Hits        uint64 `json:"hits"`

	Role     string `json:"role"`
	Laser    bool   `json:"laser"`
	Ready    bool   `json:"ready" help:"Whether the controller has reported that it is in position for the next attempt."`
	Scanning bool   `json:"scanning"`
	Tracking bool   `json:"tracking"`

	Wavelength    string  `json:"wavelength"`
	WavelengthNm  float64 `json:"wavelength_nm"`
	Tone          bool    `json:"tone"`
	ToneHz        float64 `json:"tone_hz"`
	ToneIndex     float64 `json:"tone_index"`
	TonePeakWatts float64 `json:"tone_peak_watts,omitempty"`

	ConeMicrorad        float64 `json:"cone_urad"` // the uncertainty that is left
	SpiralMicroradPerMs float64 `json:"spiral_urad_per_ms"`
	SpiralStepMicrorad  float64 `json:"spiral_separation_urad"`
	SpiralSeconds       float64 `json:"spiral_seconds"` // to cover that cone
}

// String is the state and the settings on one line.
func (p *PAT) String() string {
	parts := []string{p.State}
	if p.Cause != "" {
		parts[0] += " (" + strings.ReplaceAll(p.Cause, "_", " ") + ")"
	}
	if p.Until != "" {
		parts = append(parts, fmt.Sprintf("%.1f s left", p.RemainingSeconds))
	}
	if p.AcquisitionSeconds > 0 && p.Tracking {
		parts = append(parts, fmt.Sprintf("acquired in %.1f s", p.AcquisitionSeconds))
	}
	if p.Ready {
		parts = append(parts, "ready")
	}
	laser, tone := "laser off", "no tone"
	if p.Laser {
		laser = "laser on"
	}
	if p.Tone {
		tone = fmt.Sprintf("tone %.6g kHz", p.ToneHz/1e3)
	}
	parts = append(parts, p.Role, laser, "wavelength "+p.Wavelength, tone)
	if p.Scanning {
		parts = append(parts, fmt.Sprintf("scanning %.6g µrad", p.ConeMicrorad))
	}
	return strings.Join(parts, ", ")
}
