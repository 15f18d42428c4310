package schedules

import (
	"fmt"
	"math/rand/v2"
	"time"

	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// harm is what a fault may cost.
type harm uint8

const (
	// delays keeps frames from arriving on time. It costs a reliable link nothing within its reach.
	delays harm = 1 << iota
	// loses takes frames or their order away, which a link without ARQ cannot repair.
	loses
	// byChance takes each frame by chance, and so may take all the copies of one.
	byChance
	// interrupts lets an end give up what is under way.
	interrupts
	// restarts makes a new process of an end.
	restarts
)

// fault is a kind of trouble.
type fault struct {
	name string
	harm harm
	// draw picks its strength, for an end or the path from it.
	draw func(t *trouble, random *rand.Rand, m *mode)
}

// trouble is one fault in a schedule.
type trouble struct {
	*fault
	end           *sim.End
	from, lasting time.Duration
	detail        string
	// path changes the path from end while the trouble lasts, and with bothWays the way back.
	path     func(*sim.Path)
	bothWays bool
	// speedup is how much faster the end sends meanwhile, which shortens a reach that is set in frames.
	speedup float64
	// begin and finish act on the end.
	begin, finish func()
}

// share draws how many frames a fault strikes.
func (t *trouble) share(random *rand.Rand, choices ...float64) float64 {
	share := choices[random.IntN(len(choices))]
	t.detail, t.bothWays = fmt.Sprintf(" of %g", share), random.IntN(2) == 0
	return share
}

func (t *trouble) lateness(random *rand.Rand, m *mode) time.Duration {
	lateness := m.lateness >> random.IntN(6)
	t.detail += fmt.Sprint(" by up to ", lateness)
	return lateness
}

var faults = []fault{
	{"fade", delays | loses, func(t *trouble, _ *rand.Rand, _ *mode) {
		t.path, t.bothWays = func(p *sim.Path) { p.Loss = 1 }, true
	}},
	{"outage", delays | loses, func(t *trouble, _ *rand.Rand, _ *mode) {
		t.path = func(p *sim.Path) { p.Loss = 1 }
	}},
	{"loss", delays | loses | byChance, func(t *trouble, random *rand.Rand, _ *mode) {
		share := t.share(random, 0.01, 0.05)
		t.path = func(p *sim.Path) { p.Loss = max(p.Loss, share) }
	}},
	{"bursts", delays | loses | byChance, func(t *trouble, random *rand.Rand, _ *mode) {
		share, bits := t.share(random, 0.01, 0.04), 16<<random.IntN(9)
		t.path = func(p *sim.Path) { p.Burst, p.BurstBits = share, bits }
	}},
	{"slips", delays | loses | byChance, func(t *trouble, random *rand.Rand, _ *mode) {
		share := t.share(random, 0.005, 0.02)
		t.path = func(p *sim.Path) { p.Slip = share }
	}},
	{"reordering", delays | loses | byChance, func(t *trouble, random *rand.Rand, m *mode) {
		share, lateness := t.share(random, 0.01, 0.05, 0.2), t.lateness(random, m)
		t.path = func(p *sim.Path) { p.Reorder, p.Lateness = share, max(p.Lateness, lateness) }
	}},
	{"duplicates", 0, func(t *trouble, random *rand.Rand, m *mode) {
		share, lateness := t.share(random, 0.02, 0.2, 1), t.lateness(random, m)
		t.path = func(p *sim.Path) { p.Duplicate, p.Lateness = share, max(p.Lateness, lateness) }
	}},
	{"echo", 0, func(t *trouble, random *rand.Rand, _ *mode) {
		share := t.share(random, 0.1, 1)
		t.path = func(p *sim.Path) { p.Echo = share }
	}},
	{"stall", delays | loses, func(t *trouble, _ *rand.Rand, _ *mode) {
		t.begin = func() { t.end.Stall(t.lasting) }
	}},
	{"unplugging", delays | loses | interrupts, func(t *trouble, _ *rand.Rand, _ *mode) {
		t.begin = func() { t.end.Unplug(t.lasting) }
	}},
	{"rate", 0, func(t *trouble, random *rand.Rand, _ *mode) {
		rateBps := t.end.Link.RateBps
		if _, ok := session.As[session.Retuner](t.end.Session); !ok || rateBps == 0 || !t.end.Link.Sends {
			return
		}
		t.speedup = []float64{0.5, 0.8, 1.5, 3}[random.IntN(4)]
		t.detail = fmt.Sprintf(" times %g", t.speedup)
		t.begin, t.finish = func() { t.end.SetRate(rateBps * t.speedup) }, func() { t.end.SetRate(rateBps) }
	}},
	{"restart", delays | loses | interrupts | restarts, func(t *trouble, _ *rand.Rand, m *mode) {
		// No frame of the old process is overtaken by one of the new.
		t.lasting = max(t.lasting, m.lateness+ms)
		t.begin, t.finish = t.end.Stop, t.end.Restart
	}},
}
