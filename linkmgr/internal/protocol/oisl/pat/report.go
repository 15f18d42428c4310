package pat

import (
	"cmp"
	"fmt"
	"time"

	"spacegw/internal/status"
)

// scanning reports whether this terminal is the one to scan, or one of the two.
func (m *Machine) scanning() bool {
	switch m.state {
	case Phase1A:
		return m.settings.Role == Lead
	case Phase1B:
		return m.settings.Role == Follow
	default:
		return m.state == Phase2 || m.state == Fine
	}
}

// Status is the telemetry of Table 2-3, and all that a controller needs to act on it.
func (m *Machine) Status(now time.Time) *status.PAT {
	s := &m.settings
	report := &status.PAT{
		State: m.state.String(), StateID: int(m.state), Cause: m.cause, StateSeconds: now.Sub(m.since).Seconds(),
		Transitions: m.transitions, Attempts: m.attempts, Hits: m.hits,
		Role: string(s.Role), Laser: m.state.Lit(), Scanning: m.scanning(), Tracking: m.tracking,
		Wavelength: string(s.Wavelength), WavelengthNm: s.Wavelength.Nanometers(),
		Tone: s.Tone.On, ToneHz: cmp.Or(s.Tone.Hz, s.Wavelength.toneHz()), ToneIndex: s.Tone.Index, TonePeakWatts: s.Tone.PeakWatts,
		Ready: m.ready, AcquisitionSeconds: m.acquisition.Seconds(),
		ConeMicrorad: m.coneMicrorad, SpiralMicroradPerMs: s.SpiralMicroradPerMs, SpiralStepMicrorad: s.SpiralStepMicrorad,
		SpiralSeconds: s.SpiralSeconds(m.coneMicrorad),
	}
	if m.state != Standby {
		report.Start = m.start.UTC().Format(time.RFC3339Nano)
	}
	if !m.until.IsZero() {
		report.Until = m.until.UTC().Format(time.RFC3339Nano)
		report.RemainingSeconds = max(0, m.until.Sub(now).Seconds())
	}
	return report
}

// Warning is that of the latest command's settings, or of a slow acquisition.
func (m *Machine) Warning() string {
	const longestAcquisition = 100 * time.Second // section 2.1.1
	if m.state == Communication && m.acquisition >= longestAcquisition {
		return fmt.Sprintf("the acquisition took %.0f s, and the standard requires less than %.0f s; narrow oisl.pat.cone_urad, or shorten the phases and the period",
			m.acquisition.Seconds(), longestAcquisition.Seconds())
	}
	return m.settings.Warning()
}

// Warning names what makes acquisition unlikely, or is empty.
func (s *Settings) Warning() string {
	if spiral := s.SpiralSeconds(s.ConeMicrorad); s.Role == Lead && spiral > s.Phase1A.Seconds() {
		return fmt.Sprintf("the spiral needs %.4g s to cover the cone, and Phase 1A ends after %s; lengthen oisl.pat.phase_1a at both ends",
			spiral, s.Phase1A)
	}
	return ""
}

// Explain says why no data flows in a state other than Communication.
func (s State) Explain() string {
	switch s {
	case Standby, Stop:
		return "the terminal is stopped; `spacegw pat start` begins an acquisition"
	case Setup, Prepare:
		return "the terminal waits for the time of its next acquisition and, with await_ready, for its controller's `ready`"
	default:
		return "the terminal is acquiring; data flows once its controller reports tracking (`spacegw pat report`)"
	}
}
