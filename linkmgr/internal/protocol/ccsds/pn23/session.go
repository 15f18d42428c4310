// Package pn23 is the bit-error test mode of the JPSS broadcast: the PN23
// pattern takes the place of every transfer frame, and the channel coding stays.
package pn23

import (
	"slices"
	"time"

	"spacegw/encap/pn23"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// Replace returns a plan with the shape and the coders of another, whose frames
// of frameBytes bytes are the test pattern.
func Replace(original session.Plan, link session.Link, frameBytes int) session.Plan {
	return &plan{Plan: original, link: link, frameBytes: frameBytes}
}

type plan struct {
	session.Plan
	link       session.Link
	frameBytes int
}

func (p *plan) FrameBytes([]byte) int           { return p.frameBytes }
func (p *plan) Describe([]byte) []session.Field { return nil }

func (p *plan) Explain() []session.Fact {
	coding := slices.DeleteFunc(p.Plan.Explain(), func(f session.Fact) bool { return f.Label != "coding" })
	return append([]session.Fact{{Label: "goodput", Text: "none: the PN23 test pattern replaces every frame (coding.pn23)"}}, coding...)
}

func (p *plan) NewSession(env session.Env) (session.Session, error) {
	t := &tester{
		plan: p, counters: env.Counters, generator: pn23.NewGenerator(),
		liveness: session.NewLiveness(p.link, p.LineBits(make([]byte, p.frameBytes))),
	}
	if p.link.Mode == session.Encoding {
		for _, stream := range p.Shape().Streams {
			t.input = append(t.input, env.Host.Source(stream.Route))
		}
	}
	return t, nil
}

type tester struct {
	*plan
	counters  *session.Counters
	generator *pn23.Generator
	checker   pn23.Checker
	liveness  session.Liveness

	// A recording gets as many bytes of pattern as its input has.
	input     []session.Source
	owedBytes int
}

func (t *tester) Transmit(now time.Time, dst []byte, _ bool) []byte {
	if !t.link.Sends || t.link.Mode == session.Encoding && !t.takeInput(now) {
		return dst
	}
	start := len(dst)
	dst = slices.Grow(dst, t.frameBytes)[:start+t.frameBytes]
	t.generator.Fill(dst[start:])
	return dst
}

// takeInput reports whether the input has bytes that no frame has replaced yet.
func (t *tester) takeInput(now time.Time) bool {
	for _, source := range t.input {
		for t.owedBytes <= 0 && source.Pending() {
			t.owedBytes += len(source.Next(now))
		}
	}
	if t.owedBytes <= 0 {
		return false
	}
	t.owedBytes -= t.frameBytes
	return true
}

func (t *tester) Receive(now time.Time, frame session.Frame) {
	t.checker.Check(frame.Data)
	t.liveness.Heard(now)
	if !frame.Damaged {
		t.counters.RX.Frames++
	}
}

func (t *tester) Advance(time.Time)                        {}
func (t *tester) Deadlines() (advance, transmit time.Time) { return time.Time{}, time.Time{} }
func (t *tester) Interrupt(time.Time)                      { t.liveness.Forget() }
func (t *tester) Finish(time.Time)                         { t.checker.Flush() }

// State is never up, so that nothing is routed into a link under test.
func (t *tester) State(now time.Time) session.State {
	state := session.State{Reason: status.TestPattern}
	switch {
	case !t.link.Receives:
		state.Message = "sending PN23; remove coding.pn23 to carry traffic"
	case !t.liveness.Alive(now):
		return session.State{}
	case t.checker.Stats().Locked:
		state.Message = "receiving PN23; remove coding.pn23 to carry traffic"
	default:
		state.Message = "frames arrive, but not PN23; check that the far end is in the test mode, with the same coding"
	}
	return state
}

func (t *tester) Report(now time.Time, link *status.Link) {
	if !t.link.Receives {
		return
	}
	stats := t.checker.Stats()
	link.PN23 = &status.PN23{
		Locked: stats.Locked && t.liveness.Alive(now),
		Bits:   stats.Bits, Errors: stats.Errors, BitErrorRate: float64(stats.Errors) / float64(max(stats.Bits, 1)),
		SyncLosses: stats.SyncLosses, UnlockedBits: stats.UnlockedBits,
	}
}
