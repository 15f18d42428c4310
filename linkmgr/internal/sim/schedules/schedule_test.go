package schedules

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/sim"
)

var (
	total     = flag.Int("schedules", 300, "how many schedules to run, shared among the modes")
	firstSeed = flag.Uint64("first", 1, "the first seed of each mode")
	onlySeed  = flag.Uint64("seed", 0, "run this seed alone")
)

func TestSchedules(t *testing.T) {
	const failuresShown = 3
	gcPercent := debug.SetGCPercent(1000) // each schedule makes new sessions, and keeps nothing
	t.Cleanup(func() { debug.SetGCPercent(gcPercent) })
	first, count := *firstSeed, uint64((*total+len(modes)-1)/len(modes))
	if *onlySeed != 0 {
		first, count = *onlySeed, 1
	} else if testenv.Race {
		count = max(1, count/10)
	}
	for _, m := range modes {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			failures := 0
			for seed := first; seed < first+count; seed++ {
				if complaint := runSchedule(t, &m, seed); complaint == "" {
					continue
				} else if failures++; failures <= failuresShown {
					t.Errorf("%s\nrepeat with: go test ./linkmgr/internal/sim/schedules -run 'TestSchedules/^%s$' -seed %d", complaint, m.name, seed)
				}
			}
			if failures > 0 {
				t.Errorf("%d of %d schedules failed", failures, count)
			}
		})
	}
}

// schedule is one run: a few episodes of faults, with traffic throughout.
type schedule struct {
	testing.TB
	*sim.World
	mode       *mode
	random     *rand.Rand
	calm       sim.Path
	directions []*direction
	tick       time.Duration // between offers of traffic
	story      strings.Builder
}

// complaint ends a schedule, and leaves the others to run.
type complaint string

func (s *schedule) Helper()                           {}
func (s *schedule) Fatalf(format string, args ...any) { panic(complaint(fmt.Sprintf(format, args...))) }

// runSchedule returns what went wrong, or nothing.
func runSchedule(t *testing.T, m *mode, seed uint64) (wrong string) {
	s := &schedule{TB: t, mode: m, random: rand.New(rand.NewPCG(seed, 0))}
	defer func() {
		switch r := recover().(type) {
		case nil:
		case complaint:
			wrong = string(r) + "\n" + s.story.String()
		default:
			t.Errorf("seed %d panics", seed)
			panic(r)
		}
	}()
	s.build(seed)
	if s.random.IntN(5) > 0 { // the others meet their first faults as the link comes up
		s.play(nil)
	}
	for range 1 + s.random.IntN(2) {
		s.play(s.drawTroubles())
	}
	return ""
}

func (s *schedule) build(seed uint64) {
	m, stations := s.mode, []sim.Station{s.mode.a}
	if m.b.Profile.Name != "" {
		stations = append(stations, m.b)
	}
	s.World = sim.NewSeeded(s, seed, stations...)
	s.HalfDuplex, s.calm.Delay = m.halfDuplex, s.between(m.delay/2, m.delay)
	s.SetPaths(s.calm)
	if m.prepare != nil {
		m.prepare(s.World)
	}
	fmt.Fprintf(&s.story, "delay %s", s.calm.Delay)
	s.tick = 2 * m.there.gap
	for _, d := range []*direction{{traffic: m.there, from: s.A, to: s.B}, {traffic: m.back, from: s.B, to: s.A}} {
		if d.gap > 0 {
			d.load = []float64{0.1, 0.4, 1.2}[s.random.IntN(3)]
			// The two directions' packets differ, so that an echo cannot pass for the far end's.
			d.flow = d.from.Offer(d.route, 0, d.leastBytes+len(s.directions), d.mostBytes)
			s.directions = append(s.directions, d)
			fmt.Fprintf(&s.story, ", load %g from %s", d.load, d.from.Link.Name)
		}
	}
}

// between draws a time, with each order of magnitude as likely as the next.
func (s *schedule) between(least, most time.Duration) time.Duration {
	least = max(least, 1)
	return time.Duration(float64(least) * math.Pow(float64(max(most, least))/float64(least), s.random.Float64()))
}

// drawTroubles picks up to three faults, which overlap or follow closely.
func (s *schedule) drawTroubles() (troubles []*trouble) {
	m, count := s.mode, 1+s.random.IntN(3)
	span := s.between(m.longest/30, m.longest)
	if reach := max(m.there.reach, m.back.reach); reach > 0 && s.random.IntN(2) == 0 {
		span = s.between(min(reach, m.longest)/2, min(reach, m.longest))
	}
	for _, i := range s.random.Perm(len(faults)) {
		f := &faults[i]
		if len(troubles) == count || slices.Contains(m.without, f.name) {
			continue
		}
		t := &trouble{fault: f, end: []*sim.End{s.A, s.B}[s.random.IntN(2)], lasting: span}
		if len(troubles) > 0 && s.random.IntN(2) == 0 {
			t.lasting = s.between(span/10, span)
			t.from = time.Duration(s.random.Float64() * float64(span-t.lasting))
		}
		f.draw(t, s.random, m)
		troubles = append(troubles, t)
	}
	return troubles
}

// play runs one episode and judges it.
func (s *schedule) play(troubles []*trouble) {
	e, began := episode{restarted: map[*sim.End]bool{}, first: s.Elapsed() == 0}, s.Elapsed()
	var moments []time.Duration
	for _, t := range troubles {
		moments = append(moments, t.from, t.from+t.lasting)
		e.harm, e.speedup = e.harm|t.harm, max(e.speedup, t.speedup)
		e.restarted[t.end] = e.restarted[t.end] || t.harm&restarts != 0
		fmt.Fprintf(&s.story, "\nat %s, for %s: %s%s at %s%s", began+t.from, t.lasting, t.name, t.detail,
			t.end.Link.Name, map[bool]string{true: " and back"}[t.bothWays])
	}
	for _, d := range s.directions {
		d.open()
	}
	slices.Sort(moments)
	var lateness time.Duration
	for _, moment := range slices.Compact(moments) {
		s.pass(began+moment-s.Elapsed(), nil)
		s.apply(troubles, moment)
		lateness = max(lateness, s.A.Out.Lateness, s.B.Out.Lateness)
	}
	s.pass(lateness, nil)
	e.length = s.Elapsed() - began
	s.judge(&e)
}

func (s *schedule) apply(troubles []*trouble, moment time.Duration) {
	s.SetPaths(s.calm)
	for _, t := range troubles {
		switch {
		case moment == t.from && t.begin != nil && t.end.Session != nil:
			for _, d := range s.directions {
				if t.harm&restarts != 0 && d.to == t.end && d.from.Session != nil {
					d.heldAtStop = d.account().held
				}
			}
			t.begin()
		case moment == t.from+t.lasting && t.finish != nil:
			t.finish()
		case t.path != nil && t.from <= moment && moment < t.from+t.lasting:
			for _, end := range []*sim.End{s.A, s.B} {
				if end == t.end || t.bothWays {
					t.path(&end.Out)
				}
			}
		}
	}
}

// pass lets time pass with traffic on offer, and reports whether done came true before limit.
func (s *schedule) pass(limit time.Duration, done func() bool) bool {
	for ; done == nil || !done(); limit -= s.tick {
		if limit <= 0 {
			return false
		}
		step := min(limit, s.tick)
		for _, d := range s.directions {
			d.offer(step)
		}
		s.Run(step)
	}
	return true
}

// direction is the traffic one way.
type direction struct {
	traffic
	from, to   *sim.End
	flow       *sim.Flow
	load       float64
	credit     float64 // packets due
	before     account // as the episode began
	heldAtStop *uint64 // by the receiver, when it was last stopped
	hurry      bool    // a packet is always waiting, so that recovery can be timed
}

// offer keeps a few packets waiting at most, as a host's queue does.
func (d *direction) offer(elapsed time.Duration) {
	const queuedPackets = 8
	d.credit += d.load * float64(elapsed) / float64(d.gap)
	due := int(d.credit)
	if d.flow.Taken == d.flow.Count && d.hurry {
		due = cmp.Or(due, 1)
	}
	d.credit = max(0, d.credit-float64(due))
	d.flow.Count = min(d.flow.Count+due, d.flow.Taken+queuedPackets)
}
