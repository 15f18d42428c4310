package cop1

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"
)

const tick = 5 * time.Millisecond // one frame's time

var (
	defaults = Settings{Window: MostWindow, FARMWindow: 2 * MostWindow, StartLocked: true}
	start    = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)
)

type failer interface {
	Fatalf(format string, args ...any)
}

type event struct {
	at   time.Time
	sent Transmission
	clcw CLCW
}

// loop is a FOP and a FARM joined by two paths that keep order. It fails the test when
// a frame is delivered twice or out of order.
type loop struct {
	t             failer
	now           time.Time
	random        *rand.Rand
	fop           *FOP
	farm          *FARM
	delay, jitter time.Duration
	loss          float64
	forth, back   []event

	offered, taken, delivered, latest, resent, countedLost int
}

func newFOP(now time.Time) *FOP {
	fop := NewFOP(now, defaults)
	fop.Allow(2*tick, 2*tick)
	return fop
}

func newLoop(t failer, delay time.Duration) *loop {
	return &loop{t: t, now: start, random: rand.New(rand.NewPCG(1, 2)), fop: newFOP(start), farm: NewFARM(defaults, 0), delay: delay}
}

func (l *loop) launch(path *[]event, e event) {
	if l.random.Float64() >= l.loss {
		e.at = l.now.Add(l.delay + time.Duration(l.random.Float64()*float64(l.jitter)))
		*path = append(*path, e)
	}
}

func (l *loop) step() {
	l.now = l.now.Add(tick)
	for ; len(l.forth) > 0 && !l.forth[0].at.After(l.now); l.forth = l.forth[1:] {
		l.arrive(l.forth[0].sent)
	}
	if l.farm.ReportDue() || l.now.Sub(start)%time.Second == 0 {
		l.launch(&l.back, event{clcw: l.farm.CLCW()})
	}
	for ; len(l.back) > 0 && !l.back[0].at.After(l.now); l.back = l.back[1:] {
		l.fop.Report(l.now, l.back[0].clcw)
	}
	l.fop.Advance(l.now)
	lost, _ := l.fop.TakeLoss()
	l.countedLost += lost
	if sent, ok := l.fop.Next(l.now); ok {
		if sent.Data = slices.Clone(sent.Data); !sent.Command {
			l.resent++
		}
		l.launch(&l.forth, event{sent: sent})
	} else if l.taken < l.offered && l.fop.HasRoom() {
		l.taken++
		data := binary.BigEndian.AppendUint32(nil, uint32(l.taken))
		l.launch(&l.forth, event{sent: Transmission{Number: l.fop.Send(l.now, data, 1), Data: data}})
	}
}

func (l *loop) arrive(sent Transmission) {
	if sent.Command {
		l.farm.Command(l.now, sent.Data)
	} else if l.farm.Sequenced(l.now, sent.Number, 8) == "" {
		number := int(binary.BigEndian.Uint32(sent.Data))
		if number <= l.latest {
			l.t.Fatalf("frame %d after %d", number, l.latest)
		}
		l.latest = number
		l.delivered++
	}
}

func (l *loop) run(d time.Duration) {
	for range d / tick {
		l.step()
	}
}

// send offers frames, and returns how long it takes until none is in flight.
func (l *loop) send(frames int) time.Duration {
	began := l.now
	for l.offered += frames; l.taken < l.offered || l.fop.oldest != l.fop.next || !l.fop.Active(); l.step() {
		if l.now.Sub(began) > time.Hour {
			l.t.Fatalf("stuck after %d frames: %+v", l.taken, l.fop.Status())
		}
	}
	return l.now.Sub(began)
}

func TestALossCostsUnderTwoRoundTrips(t *testing.T) {
	for _, loss := range []float64{0.05, 0.3} {
		for _, roundTrip := range []time.Duration{20 * time.Millisecond, 600 * time.Millisecond, 2600 * time.Millisecond} {
			const frames = 1000
			l := newLoop(t, roundTrip/2)
			l.loss = loss
			took := l.send(frames)
			losses := frames * loss / (1 - loss)
			limit := frames*tick + time.Duration(2*losses*float64(roundTrip+2*schedulingMargin))
			if l.delivered != frames || l.countedLost != 0 || took > limit {
				t.Errorf("loss %v, round trip %v: %d delivered in %v, limit %v", loss, roundTrip, l.delivered, took, limit)
			}
			if measured := l.fop.Status().RoundTripSeconds; measured < 0.9*roundTrip.Seconds() || measured > 1.5*roundTrip.Seconds() {
				t.Errorf("loss %v: round trip %v measured as %v s", loss, roundTrip, measured)
			}
		}
	}
}

func TestJitterCausesNoResends(t *testing.T) {
	for _, delay := range []time.Duration{10 * time.Millisecond, 300 * time.Millisecond, 8 * time.Second} {
		l := newLoop(t, delay)
		l.jitter = delay
		for range 200 {
			l.send(1 + l.random.IntN(2)*l.random.IntN(300))
		}
		if l.resent != 0 {
			t.Errorf("delay %v: %d resends", delay, l.resent)
		}
	}
}

func TestTheTimerFollowsAPathThatGrowsAndShrinks(t *testing.T) {
	l := newLoop(t, 10*time.Millisecond)
	l.send(100)
	l.delay = 1300 * time.Millisecond
	l.send(1000)
	before := l.resent
	if l.send(1000); l.resent != before {
		t.Errorf("still resending on the longer path: %+v", l.fop.Status())
	}
	l.delay = 10 * time.Millisecond
	if l.send(20000); l.fop.timer.timeout() > 200*time.Millisecond {
		t.Errorf("on the shorter path: %+v", l.fop.Status())
	}
}

func TestAnOutageLosesNothing(t *testing.T) {
	l := newLoop(t, 10*time.Millisecond)
	l.send(10)
	l.loss, l.offered = 1, 200
	l.run(time.Hour)
	l.loss = 0
	if took := l.send(0); l.delivered != 200 || took > mostBackoff+2*time.Second {
		t.Errorf("%d delivered, %v after the outage", l.delivered, took)
	}
}

func TestRestartsRepeatNothingAndCountEveryLoss(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		l := newLoop(r, time.Duration(rapid.IntRange(1, 100).Draw(r, "delay"))*tick)
		l.loss, l.offered = rapid.SampledFrom([]float64{0, 0.1}).Draw(r, "loss"), 1<<30
		for range rapid.IntRange(1, 10).Draw(r, "events") {
			l.run(time.Duration(rapid.IntRange(0, 600).Draw(r, "ticks")) * tick)
			switch rapid.IntRange(0, 2).Draw(r, "event") {
			case 0:
				l.farm = NewFARM(defaults, 0)
			case 1:
				l.countedLost += l.fop.Status().InFlightFrames // they end with the process
				l.fop = newFOP(l.now)
			case 2:
				l.farm.Sequenced(l.now, l.farm.next+MostWindow, 8) // a stray frame locks it out
			}
		}
		l.offered = l.taken
		l.run(10 * time.Second)
		if l.send(300); l.latest != l.taken || l.delivered+l.countedLost < l.taken {
			r.Fatalf("of %d frames, %d delivered and %d counted as lost", l.taken, l.delivered, l.countedLost)
		}
	})
}

func TestAFARMThatRestartsOpenIsRenumbered(t *testing.T) {
	for _, before := range []int{10, 120, 127, 129, 200} {
		l := newLoop(t, 300*time.Millisecond)
		l.send(before)
		l.farm = NewFARM(Settings{FARMWindow: 2 * MostWindow}, 0)
		l.run(2 * time.Second)
		if l.send(500); l.latest != l.taken || l.delivered+l.countedLost < l.taken || l.fop.resyncs != 1 {
			t.Errorf("after %d frames: %d of %d delivered, %+v", before, l.delivered, l.taken, l.fop.Status())
		}
	}
}

// inFlight returns an active FOP that has sent frames from 128 on.
func inFlight(frames int) *FOP {
	fop := NewFOP(start, defaults)
	fop.Report(start, CLCW{Next: 255})
	fop.Report(start, CLCW{Next: 128})
	for range frames {
		fop.Send(start, nil, 1)
	}
	return fop
}

func drain(fop *FOP) (numbers []Sequence) {
	for fop.Pending() {
		sent, _ := fop.Next(start)
		numbers = append(numbers, Sequence(sent.Number))
	}
	return numbers
}

func TestCommandsOnTheWire(t *testing.T) {
	fop := NewFOP(start, defaults)
	if sent, _ := fop.Next(start); !sent.Command || string(sent.Data) != "\x00" {
		t.Errorf("first %+v", sent)
	}
	fop.Report(start, CLCW{Next: 200})
	if sent, _ := fop.Next(start); !sent.Command || string(sent.Data) != "\x82\x00\x49" || fop.HasRoom() {
		t.Errorf("then %+v", sent)
	}
}

func TestOneGapIsAnsweredOnce(t *testing.T) {
	fop := inFlight(4)
	for _, want := range [][]Sequence{{130, 131}, nil} {
		fop.Report(start, CLCW{Next: 130, Retransmit: true})
		if got := drain(fop); !slices.Equal(got, want) {
			t.Errorf("resent %v, want %v", got, want)
		}
	}
}

func TestWaitHoldsEverythingBack(t *testing.T) {
	fop := inFlight(2)
	fop.Report(start, CLCW{Next: 129, Retransmit: true, Wait: true})
	if fop.Advance(start.Add(time.Hour)); fop.Pending() || fop.HasRoom() {
		t.Errorf("sends while %s", fop.Status().State)
	}
	fop.Report(start, CLCW{Next: 129, Retransmit: true})
	if got := drain(fop); !slices.Equal(got, []Sequence{129}) {
		t.Errorf("resent %v", got)
	}
}

func TestAnOvertakenCLCWDoesNoHarm(t *testing.T) {
	fop := inFlight(4)
	fop.Report(start, CLCW{Next: 131})
	fop.Report(start, CLCW{Next: 129, Retransmit: true})
	if _, lost := fop.TakeLoss(); lost || fop.Pending() || !fop.HasRoom() {
		t.Errorf("%+v", fop.Status())
	}
}

func TestNoAllocation(t *testing.T) {
	fop, farm, data := inFlight(0), NewFARM(Settings{FARMWindow: 10}, 0), make([]byte, 1500)
	farm.Command(start, []byte{0x82, 0, 128})
	if n := testing.AllocsPerRun(1, func() {
		for range 256 {
			farm.Sequenced(start, fop.Send(start, data, 1), 8)
			fop.Report(start, farm.CLCW())
			fop.Advance(start)
		}
	}); n > testenv.StrayAllocations || fop.oldest != fop.next {
		t.Errorf("%v allocations, %+v", n, fop.Status())
	}
}

// FuzzFOP feeds it any CLCWs at any times.
func FuzzFOP(f *testing.F) {
	f.Add([]byte{0, 0, 1, 0, 128, 9, 0x08, 130, 200, 0x20, 0, 1})
	f.Fuzz(func(t *testing.T, script []byte) {
		fop, now := NewFOP(start, defaults), start
		for ; len(script) >= 3; script = script[3:] {
			clcw, _ := ParseCLCW([]byte{kindCOP1, 0, script[0], script[1]})
			now = now.Add(time.Duration(script[2]) * tick)
			fop.Report(now, clcw)
			fop.Advance(now)
			for range script[2] {
				if _, ok := fop.Next(now); !ok && fop.HasRoom() {
					fop.Send(now, nil, 1)
				}
			}
			deadline := fop.Deadline()
			if fop.next-fop.oldest > MostWindow || fop.cursor-fop.oldest > fop.next-fop.oldest || !deadline.IsZero() && !deadline.After(now) {
				t.Fatalf("%+v, deadline in %v", fop.Status(), deadline.Sub(now))
			}
		}
	})
}
