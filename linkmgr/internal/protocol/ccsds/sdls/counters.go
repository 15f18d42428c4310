package sdls

import (
	"errors"
	"math"
	"math/bits"
	"time"

	"spacegw/linkmgr/internal/session"
)

// retryInterval is the pause after the store has failed.
const retryInterval = time.Second

// storedCounter is a counter that is opened at the first try that succeeds.
type storedCounter struct {
	store   session.Store
	name    string
	counter session.Counter
	value   uint64 // as last read or saved
}

func (c *storedCounter) open() (err error) {
	if c.counter == nil {
		c.counter, c.value, err = c.store.Open(c.name)
	}
	if err != nil {
		c.counter = nil
	}
	return err
}

func (c *storedCounter) save(value uint64) error {
	if value == c.value {
		return nil
	}
	err := c.counter.Save(value)
	if err == nil {
		c.value = value
	}
	return err
}

// ivSupply hands out the low 64 bits of one key's IVs. Every number that it has ever
// handed out is below the one in the store.
type ivSupply struct {
	stored      storedCounter
	block       uint64
	next, limit uint64 // what is reserved and unused
	err         error
	retryAt     time.Time // zero unless err is set
}

func (s *ivSupply) ready(now time.Time) bool {
	if s.next >= s.limit && !now.Before(s.retryAt) {
		if s.err, s.retryAt = s.reserve(), (time.Time{}); s.err != nil {
			s.retryAt = now.Add(retryInterval)
		}
	}
	return s.next < s.limit
}

func (s *ivSupply) reserve() error {
	if err := s.stored.open(); err != nil {
		return err
	}
	s.next = max(s.next, s.stored.value)
	if s.next > math.MaxUint64-s.block {
		return errors.New("the key has used up its IVs; change it at both ends")
	}
	if err := s.stored.save(s.next + s.block); err != nil {
		return err
	}
	s.limit = s.next + s.block
	return nil
}

func (s *ivSupply) take() uint64 {
	if s.next >= s.limit {
		panic("sdls: Seal without Ready") // going on would repeat an IV
	}
	s.next++
	return s.next - 1
}

// replayGuard keeps the IV of the last frame that a channel accepted.
//
// The store trails it by at most interval. It cannot run ahead as the sender's counter
// does: after a restart that would refuse good frames, and on a command link for days.
// A failing store does not stop reception either, since a command may be the only cure.
type replayGuard struct {
	window    uint64
	interval  time.Duration
	high, low storedCounter

	last     serial
	started  bool // last is meaningful
	unsaved  bool
	saveFrom time.Time // the earliest time for the next save
	err      error
}

func (g *replayGuard) load() error {
	if err := g.low.open(); err != nil {
		return err
	}
	if err := g.high.open(); err != nil {
		return err
	}
	if saved := (serial{g.high.value, g.low.value}); saved.after(g.last) {
		g.last, g.started = saved, true
	}
	return nil
}

func (g *replayGuard) check(iv serial) (drop string) {
	if !g.started {
		return ""
	}
	if !iv.after(g.last) {
		return DropReplayed
	}
	step, borrow := bits.Sub64(iv.low, g.last.low, 0)
	if g.window > 0 && (step > g.window || iv.high-g.last.high != borrow) {
		return DropBeyondWindow
	}
	return ""
}

func (g *replayGuard) accept(now time.Time, iv serial) {
	g.last, g.started, g.unsaved = iv, true, true
	g.advance(now)
}

func (g *replayGuard) advance(now time.Time) {
	if !g.unsaved || now.Before(g.saveFrom) {
		return
	}
	g.flush()
	if g.saveFrom = now.Add(g.interval); g.err != nil {
		g.saveFrom = now.Add(max(g.interval, retryInterval))
	}
}

// flush saves the low half first, so that a crash between the two leaves no more than
// the true value.
func (g *replayGuard) flush() {
	if !g.unsaved {
		return
	}
	if g.err = g.load(); g.err == nil {
		g.err = g.low.save(g.last.low)
	}
	if g.err == nil {
		g.err = g.high.save(g.last.high)
	}
	g.unsaved = g.err != nil
}
