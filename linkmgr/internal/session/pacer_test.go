package session

import (
	"math"
	"strings"
	"testing"
	"time"
)

// sender has traffic frames to send, and idle ones if idles is set.
type sender struct {
	Session
	Plan
	idles   bool
	traffic int
}

const testFrameBits = 24936

func (s *sender) LineBits([]byte) float64                  { return testFrameBits }
func (s *sender) Deadlines() (advance, transmit time.Time) { return }

func (s *sender) Transmit(_ time.Time, dst []byte, fill bool) []byte {
	switch {
	case s.traffic > 0:
		s.traffic--
		return append(dst, 'd')
	case fill && s.idles:
		return append(dst, 'i')
	}
	return dst
}

var start = time.Unix(1e9, 0)

func drain(p *Pacer, now time.Time) string {
	var sent []byte
	for before := -1; len(sent) > before; {
		before = len(sent)
		sent = p.Next(now, sent)
	}
	return string(sent)
}

func TestPacedLineKeepsItsRateDespiteLateTimers(t *testing.T) {
	for _, rate := range []float64{9600, 1_234_567, 312.5e6, 10e9} {
		for _, traffic := range []int{0, math.MaxInt} {
			s := &sender{idles: true, traffic: traffic}
			p := NewPacer(s, s, rate)
			now, frames := start, 0
			for frames < 100_000 {
				frames += len(drain(p, now))
				now = p.Deadline(now).Add(700 * time.Microsecond)
			}
			frames += len(drain(p, now))
			slots := now.Sub(start).Seconds() * rate / testFrameBits
			if ahead := float64(frames) - slots; ahead < 0 || ahead > 1.01+lead.Seconds()*rate/testFrameBits {
				t.Errorf("%g bit/s: %d frames in %.1f slots", rate, frames, slots)
			}
		}
	}
}

func TestPacketOnAnIdleLineLeavesAtOnce(t *testing.T) {
	s := &sender{idles: true}
	p := NewPacer(s, s, 312.5e6)
	drain(p, start)
	s.traffic = 1
	if sent := drain(p, start.Add(time.Microsecond)); sent != "d" {
		t.Errorf("sent %q", sent)
	}
}

func TestIdleFramesGatherHoweverOftenThePumpTurns(t *testing.T) {
	s := &sender{idles: true}
	p := NewPacer(s, s, 312.5e6)
	batches, frames := 0, 0
	for elapsed := time.Duration(0); elapsed <= time.Second; elapsed += 50 * time.Microsecond {
		if sent := drain(p, start.Add(elapsed)); sent != "" {
			batches, frames = batches+1, frames+len(sent)
		}
	}
	if batches != 334 || frames != 12520 {
		t.Errorf("%d frames in %d batches", frames, batches)
	}
}

func TestSilenceEarnsNoBurst(t *testing.T) {
	s := &sender{}
	p := NewPacer(s, s, 1e6)
	drain(p, start)
	if !p.Quiet() || !p.Deadline(start).IsZero() {
		t.Error("a line without idle frames is not quiet")
	}
	s.traffic = 100
	if sent := drain(p, start.Add(time.Hour)); sent != "d" {
		t.Errorf("sent %q", sent)
	}
}

func TestStallIsMadeUpOnlyInPart(t *testing.T) {
	s := &sender{idles: true}
	p := NewPacer(s, s, testFrameBits*1000)
	drain(p, start)
	if sent := len(drain(p, start.Add(time.Minute))); sent != 51 {
		t.Errorf("sent %d frames", sent)
	}
}

// slowHost makes 20 frames in a turn of 100 µs, which is half of what a line of 10G takes,
// and is offered 5 of data in each. It returns the frames of its last turns.
func slowHost(p *Pacer, s *sender, now time.Time, length time.Duration) (last string, end time.Time) {
	for end = now.Add(length); now.Before(end); now = now.Add(100 * time.Microsecond) {
		s.traffic += 5
		var sent []byte
		for range 20 {
			sent = p.Next(now, sent)
		}
		if end.Sub(now) <= 10*time.Millisecond {
			last += string(sent)
		}
	}
	return last, end
}

func TestAHostThatCannotKeepUpSpendsItsTimeOnData(t *testing.T) {
	s := &sender{idles: true}
	p := NewPacer(s, s, 10e9)
	last, now := slowHost(p, s, start, time.Second)
	if idle := strings.Count(last, "i"); strings.Count(last, "d") != 500 || idle == 0 || idle > 40 || p.Gaps() < 700*time.Millisecond {
		t.Errorf("%d idle frames among %d in 10 ms; gaps of %v", idle, len(last), p.Gaps())
	}
	// Without traffic the line is filled again.
	now = now.Add(2 * trafficPause)
	drain(p, now)
	if sent := drain(p, now.Add(10*time.Millisecond)); len(sent) < 4000 {
		t.Errorf("%d idle frames in 10 ms", len(sent))
	}
}

func TestAHostThatCatchesUpNowAndThenIsStillTooSlow(t *testing.T) {
	s := &sender{idles: true}
	p, now, last := NewPacer(s, s, 10e9), start, ""
	for range 10 {
		last, now = slowHost(p, s, now, 100*time.Millisecond)
		drain(p, now)
	}
	if idle := strings.Count(last, "i"); idle > 40 {
		t.Errorf("%d idle frames among %d in 10 ms", idle, len(last))
	}
}

func TestAFastHostThatWakesAMillisecondLateKeepsTheLineFull(t *testing.T) {
	s := &sender{idles: true}
	p := NewPacer(s, s, 10e9)
	for now := start; now.Sub(start) < time.Second; now = p.Deadline(now).Add(time.Millisecond) {
		s.traffic++
		drain(p, now)
	}
	if p.Gaps() > 0 {
		t.Errorf("gaps of %v", p.Gaps())
	}
}

func TestAStallDoesNotThinIdleFrames(t *testing.T) {
	s := &sender{idles: true}
	p := NewPacer(s, s, 2.5e9)
	_, now := slowHost(p, s, start, time.Second)
	last, _ := slowHost(p, s, now.Add(time.Second), time.Second)
	if gaps := p.Gaps(); strings.Count(last, "i") < 400 || (gaps-time.Second+maxLag).Abs() > 5*time.Millisecond {
		t.Errorf("%d idle frames among %d in 10 ms; gaps of %v", strings.Count(last, "i"), len(last), gaps)
	}
}
