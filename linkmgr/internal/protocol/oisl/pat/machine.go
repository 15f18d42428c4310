// Package pat is the pointing, acquisition and tracking state machine of the SDA OISL
// Standard 2.1.2, section 2.1.3. It moves no mirror: it tells a terminal's controller
// what to do, and is told what the terminal sees.
//
//	Standby → Setup → Phase 1A → Phase 1B → Phase 2 → Fine ⇄ Communication
//	   ↑                 ↑                     │        │
//	  Stop ← any         └────── Prepare ←─────┴────────┘
package pat

import (
	"fmt"
	"time"
)

// State is a state of Table 2-1, by its ID there.
type State int

// The states.
const (
	Standby State = iota + 1
	Setup
	Phase1A
	Phase1B
	Phase2
	Fine
	Communication
	Stop
	Prepare
)

func (s State) String() string {
	return [...]string{
		"", "standby", "setup", "phase_1a", "phase_1b", "phase_2", "fine_acquisition", "communication", "stop", "prepare",
	}[s]
}

// Lit reports whether the laser is on.
func (s State) Lit() bool { return s >= Phase1A && s <= Communication }

// Event is what a terminal's controller reports.
type Event string

// The events. One that means nothing in the present state is ignored, since the
// controller cannot know that a timer has just run out.
const (
	Ready    Event = "ready"    // the terminal is in position, and set up, for the next attempt
	Hit      Event = "hit"      // the far end's beam was seen
	Tracking Event = "tracking" // tracking is stable, until Lost
	Lost     Event = "lost"
	Fault    Event = "fault"   // the terminal cannot go on
	Stopped  Event = "stopped" // the laser and the mechanisms are off
)

// Machine is one terminal's state machine. It reads no clock.
type Machine struct {
	// OnChange, if set, is called after each transition.
	OnChange func(from, to State, cause string)

	// Configured is what a Start begins from. SetTone changes it too.
	Configured Settings

	settings Settings
	start    time.Time // t_START
	state    State
	cause    string
	since    time.Time
	until    time.Time // zero in a state without a timer

	// What the controller has reported in this attempt.
	coneMicrorad             float64
	ready, sighted, tracking bool

	// seekingSince is the first scan, or the loss of tracking; zero while the far end is not sought.
	seekingSince time.Time
	acquisition  time.Duration // the latest

	transitions, attempts, hits uint64
}

// New returns a machine in Standby.
func New(now time.Time, settings Settings) *Machine {
	return &Machine{Configured: settings, settings: settings, state: Standby, since: now, coneMicrorad: settings.ConeMicrorad}
}

// State returns the present state.
func (m *Machine) State() State { return m.state }

// Deadline is when Advance next has work; zero is never.
func (m *Machine) Deadline() time.Time { return m.until }

// Start is the command Initiate Link Operation. A start time that has passed joins
// the schedule that it began.
func (m *Machine) Start(now time.Time, settings Settings) error {
	m.Advance(now)
	if m.state == Stop {
		m.enter(now, Standby, "commanded")
	}
	if m.state != Standby {
		return fmt.Errorf("PAT is in %s; stop it first", m.state)
	}
	m.settings, m.start = settings, settings.Start.At
	if m.start.IsZero() {
		m.start = now
	}
	m.enter(now, Setup, "commanded")
	if m.start.Before(now) {
		m.enter(now, Prepare, "start_passed")
	}
	m.Advance(now)
	return nil
}

// SetTone changes the tone at once, in any state, and for later sequences.
func (m *Machine) SetTone(change func(Tone) Tone) {
	m.settings.Tone, m.Configured.Tone = change(m.settings.Tone), change(m.Configured.Tone)
}

// Stop is the command that ends the link, in any state.
func (m *Machine) Stop(now time.Time) {
	m.Advance(now)
	m.stop(now, "commanded")
}

func (m *Machine) stop(now time.Time, cause string) {
	if m.state != Standby && m.state != Stop {
		m.enter(now, Stop, cause)
		m.Advance(now)
	}
}

// Report takes an event. With a Hit, coneMicrorad is the uncertainty that is left, or 0
// if that is not known.
func (m *Machine) Report(now time.Time, event Event, coneMicrorad float64) {
	m.Advance(now)
	switch {
	case event == Fault:
		m.stop(now, "fault")
	case event == Stopped && m.state == Stop:
		m.enter(now, Standby, "stopped")
	case event == Ready && (m.state == Setup || m.state == Prepare):
		if m.ready = true; m.until.IsZero() {
			if m.until = now; m.state == Setup {
				m.start = now
			}
		}
	case !m.state.Lit():
	case event == Hit:
		m.hits++
		m.sighted = m.sighted || m.state >= Phase2
		if coneMicrorad > 0 {
			m.coneMicrorad = coneMicrorad
		}
	case event == Tracking, event == Lost:
		m.tracking = event == Tracking
	}
	m.followReports(now)
	m.Advance(now)
}

// Advance runs the timers that are due. Each transition takes place at its own time,
// however late the call, so that two terminals stay in step.
func (m *Machine) Advance(now time.Time) {
	for !m.until.IsZero() && !now.Before(m.until) {
		at := m.until
		switch m.state {
		case Setup, Prepare:
			m.beginAttempt(now, at)
		case Phase1A, Phase1B:
			m.enter(at, m.state+1, "elapsed")
		case Phase2, Fine:
			m.enter(at, Prepare, "timeout")
		default:
			m.enter(at, Standby, "timeout")
		}
		m.followReports(at)
	}
}

// beginAttempt ends Setup or Prepare, whose time came at at.
func (m *Machine) beginAttempt(now, at time.Time) {
	switch s := &m.settings; {
	case now.Sub(at) > s.Phase1A+s.Phase1B+time.Second:
		// The clock was stepped past this attempt's scans, and perhaps past many more.
		m.enter(now, Prepare, "start_passed")
	case m.ready || !s.AwaitReady:
		m.enter(at, Phase1A, "start_reached")
	case s.Period == 0 || m.state == Setup && s.Start.At.IsZero():
		m.until = time.Time{} // no schedule binds it, so it waits for the report
	default:
		m.enter(at.Add(1), Prepare, "not_ready") // a moment later, so that this attempt is past
	}
}

// followReports makes the transitions that depend on what the terminal sees.
func (m *Machine) followReports(now time.Time) {
	if m.state == Phase2 && m.inFineView() {
		m.enter(now, Fine, "in_view")
	}
	switch {
	case m.state == Fine && m.tracking:
		m.enter(now, Communication, "tracking")
	case m.state == Communication && !m.tracking:
		m.enter(now, Fine, "tracking_lost")
	}
}

func (m *Machine) inFineView() bool {
	if view := m.settings.FineViewMicrorad; view > 0 {
		return m.tracking || m.coneMicrorad <= view
	}
	return m.tracking || m.sighted
}

func (m *Machine) enter(now time.Time, next State, cause string) {
	s, previous := &m.settings, m.state
	m.state, m.cause, m.since, m.until = next, cause, now, time.Time{}
	m.transitions++
	switch next {
	case Setup:
		m.until = m.start
	case Phase1A:
		m.attempts++
		m.until = now.Add(s.Phase1A)
	case Phase1B:
		m.until = now.Add(s.Phase1B)
	case Phase2:
		m.until = now.Add(s.MaxPhase2)
	case Fine:
		m.until = now.Add(s.MaxFine)
	case Stop:
		m.until = now.Add(s.MaxStop)
	case Prepare:
		m.until = s.nextAcquisition(m.start, now)
	}
	m.ready = m.ready && next == Prepare
	m.timeAcquisition(now, previous, next)
	if !next.Lit() {
		m.coneMicrorad, m.sighted, m.tracking = s.ConeMicrorad, false, false
	}
	if m.OnChange != nil {
		m.OnChange(previous, next, cause)
	}
}

func (m *Machine) timeAcquisition(now time.Time, from, to State) {
	switch {
	case to == Communication:
		m.acquisition, m.seekingSince = now.Sub(m.seekingSince), time.Time{}
	case to == Stop:
		m.seekingSince = time.Time{}
	case from == Communication || to == Phase1A && m.seekingSince.IsZero():
		m.seekingSince = now
	}
}
