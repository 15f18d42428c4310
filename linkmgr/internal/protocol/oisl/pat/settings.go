package pat

import (
	"fmt"
	"math"
	"strings"
	"time"

	"spacegw/internal/config"
)

// Role says which terminal scans first.
type Role string

// The roles. The lead scans in Phase 1A, and the follow in Phase 1B.
const (
	Lead   Role = "lead"
	Follow Role = "follow"
)

// Wavelength is a channel of Table 2-5.
type Wavelength string

// The channels.
const (
	WavelengthA Wavelength = "A"
	WavelengthB Wavelength = "B"
)

// Nanometers returns the channel's carrier wavelength.
func (w Wavelength) Nanometers() float64 {
	if w == WavelengthB {
		return 1553.33
	}
	return 1536.61
}

// toneHz is the channel's tracking tone (section 2.6.2).
func (w Wavelength) toneHz() float64 {
	if w == WavelengthB {
		return 50e3
	}
	return 40e3
}

// Start is when a sequence begins. The zero value is not at all.
type Start struct {
	Commanded bool
	At        time.Time // zero for an asynchronous start
}

// parseStart reads "now" or a time.
func parseStart(text string) (Start, error) {
	if strings.EqualFold(text, "now") {
		return Start{Commanded: true}, nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil || at.Year() < 1980 || at.Year() > 2200 {
		return Start{}, fmt.Errorf("%q is not a start time; give now, or a time from 1980 to 2200 as in 2027-03-01T12:00:00Z", text)
	}
	return Start{Commanded: true, At: at}, nil
}

// Tone is the tracking tone of section 2.6.2.
type Tone struct {
	On        bool
	Hz        float64 // 0 is the wavelength's own
	Index     float64
	PeakWatts float64 // 0 leaves it to the terminal
}

// With returns t changed by the keys of a section, to which it reports any problem.
func (t Tone) With(keys *config.Section) Tone {
	return Tone{
		On: keys.Bool("tone", t.On), Hz: keys.Float("tone_hz", t.Hz, 0, 1e6),
		Index: keys.Float("tone_index", t.Index, 0, 1), PeakWatts: keys.Float("tone_peak_watts", t.PeakWatts, 0, 1000),
	}
}

// Settings are the parameters of Table 2-2, and the tone of section 2.6.2.
type Settings struct {
	Start      Start
	Role       Role
	Wavelength Wavelength

	Tone Tone
	// AwaitReady lets an attempt begin only once the controller has reported Ready.
	AwaitReady bool

	ConeMicrorad float64
	// FineViewMicrorad is the radius that the fine sensor sees; 0 if there is none.
	FineViewMicrorad    float64
	SpiralMicroradPerMs float64
	SpiralStepMicrorad  float64

	Phase1A, Phase1B, MaxPhase2, MaxFine time.Duration
	Period, Preparation                  time.Duration
	// MaxStop is how long Stop waits to hear that the terminal has stopped.
	MaxStop time.Duration
}

// Defaults returns the settings that apply where no key is given. The standard has none.
func Defaults() Settings {
	return Settings{
		Role: Lead, Wavelength: WavelengthA, Tone: Tone{On: true, Index: 0.1},
		ConeMicrorad: 1000, SpiralMicroradPerMs: 10, SpiralStepMicrorad: 50,
		Phase1A: 10 * time.Second, Phase1B: 10 * time.Second, MaxPhase2: 10 * time.Second, MaxFine: 10 * time.Second,
		Period: time.Minute, Preparation: 10 * time.Second, MaxStop: time.Second,
	}
}

// With returns s changed by the keys of a section, to which it reports any problem.
func (s Settings) With(keys *config.Section) Settings {
	const long, short = 65535 * time.Second, 255 * time.Second
	const widestMicrorad = 1e6 // the standard leaves the limit to the vendor
	s.Start = config.Value(keys, "start", s.Start, parseStart)
	s.Role = config.Choice(keys, "role", s.Role, Lead, Follow)
	s.Wavelength = config.Choice(keys, "wavelength", s.Wavelength, WavelengthA, WavelengthB)
	s.Tone = s.Tone.With(keys)
	s.AwaitReady = keys.Bool("await_ready", s.AwaitReady)
	s.ConeMicrorad = keys.Float("cone_urad", s.ConeMicrorad, 500, widestMicrorad)
	s.FineViewMicrorad = keys.Float("fine_view_urad", s.FineViewMicrorad, 0, widestMicrorad)
	s.SpiralMicroradPerMs = keys.Float("spiral_urad_per_ms", s.SpiralMicroradPerMs, 0, 1000)
	s.SpiralStepMicrorad = keys.Float("spiral_separation_urad", s.SpiralStepMicrorad, 0, 1000)
	s.Phase1A = keys.Duration("phase_1a", s.Phase1A, 0, long)
	s.Phase1B = keys.Duration("phase_1b", s.Phase1B, 0, long)
	s.MaxPhase2 = keys.Duration("max_phase_2", s.MaxPhase2, 0, short)
	s.MaxFine = keys.Duration("max_fine", s.MaxFine, 0, short)
	s.Period = keys.Duration("period", s.Period, 0, long)
	s.Preparation = keys.Duration("preparation", s.Preparation, 0, short)
	s.MaxStop = keys.Duration("max_stop", s.MaxStop, 0, short)
	if s.Phase1A+s.Phase1B+min(s.MaxPhase2, s.MaxFine) < shortestAttempt {
		keys.Errorf("phase_1a", "leaves an attempt less than %s; lengthen it, or phase_1b, or both max_phase_2 and max_fine",
			shortestAttempt)
	}
	return s
}

// shortestAttempt keeps a sequence that fails from running round in no time.
const shortestAttempt = 10 * time.Millisecond

// SpiralSeconds is how long a constant-velocity spiral takes to cover a cone (section
// 2.1.2), where T_Scan is the time to travel one separation. It is 0 if nothing moves.
func (s *Settings) SpiralSeconds(coneMicrorad float64) float64 {
	const finest = 1e-6
	if s.SpiralMicroradPerMs < finest || s.SpiralStepMicrorad < finest {
		return 0
	}
	stepSeconds, turns := s.SpiralStepMicrorad/s.SpiralMicroradPerMs/1e3, coneMicrorad/s.SpiralStepMicrorad
	return math.Pi * stepSeconds * turns * turns
}

// nextAcquisition is the formula of Table 2-1. With no period, Prepare is passed through.
func (s *Settings) nextAcquisition(start, t time.Time) time.Time {
	if s.Period == 0 {
		return t
	}
	ready := t.Add(s.Preparation)
	return ready.Add((s.Period - ready.Sub(start)%s.Period) % s.Period)
}
