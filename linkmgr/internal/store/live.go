package store

import (
	"fmt"
	"time"

	"spacegw/linkmgr/internal/session"
)

const (
	// startPatience is how long a link that starts or stops waits for the disk.
	startPatience = 2 * time.Second
	// runPatience is less than the far end's shortest usual timeout.
	runPatience     = 250 * time.Millisecond
	restoreInterval = 5 * time.Second
)

// disk is what Live needs of a Directory.
type disk interface {
	session.Store
	restore() error
	Close()
}

// Live is the session.Store of a running link: a Directory that cannot hold the link up.
// A call that the disk does not answer in time fails, and so does every other, at once,
// until the disk has answered. The late answer serves the same call when it is made again,
// so a disk that is merely slow still works. One goroutine at a time may use it.
type Live struct {
	path     string
	patience time.Duration
	// overdue closes when the call that was given up ends. It is nil without one.
	overdue <-chan struct{}
	closed  chan struct{}
	tending bool

	// These belong to the call that has put a token in busy.
	busy   chan struct{}
	disk   disk
	opened map[string]*liveCounter // and not yet handed out
}

// NewLive touches nothing.
func NewLive(path string) *Live {
	return &Live{
		path: path, patience: startPatience, closed: make(chan struct{}), busy: make(chan struct{}, 1),
		disk: NewDirectory(path), opened: map[string]*liveCounter{},
	}
}

// Hurry shortens the wait for the disk, once the link carries traffic.
func (l *Live) Hurry() { l.patience = runPatience }

func (l *Live) call(work func() error) error {
	if l.overdue != nil {
		select {
		case <-l.overdue:
			l.overdue = nil
		default:
			return l.silence()
		}
	}
	return l.await(work)
}

func (l *Live) await(work func() error) error {
	var result error
	done := make(chan struct{})
	go func() {
		defer close(done)
		result = l.exclusively(work)
	}()
	select {
	case <-done:
		return result
	case <-time.After(l.patience):
		l.overdue = done
		return l.silence()
	}
}

func (l *Live) exclusively(work func() error) error {
	l.busy <- struct{}{}
	defer func() { <-l.busy }()
	return work()
}

func (l *Live) silence() error {
	return fmt.Errorf("the disk under %s does not answer in time; check it, or move state_dir", l.path)
}

// Open implements session.Store.
func (l *Live) Open(name string) (session.Counter, uint64, error) {
	if !l.tending {
		l.tending = true
		go l.tend()
	}
	if err := l.call(func() error {
		if l.opened[name] != nil {
			return nil
		}
		counter, saved, err := l.disk.Open(name)
		if err == nil {
			l.opened[name] = &liveCounter{store: l, counter: counter, saved: saved, certain: true}
		}
		return err
	}); err != nil {
		return nil, 0, err
	}
	counter := l.opened[name]
	delete(l.opened, name)
	return counter, counter.saved, nil
}

// tend brings the files back if they are deleted, though no counter may be saved for days.
func (l *Live) tend() {
	for {
		select {
		case <-time.After(restoreInterval):
			_ = l.exclusively(l.disk.restore) // the next Save reports a fault that lasts
		case <-l.closed:
			return
		}
	}
}

// Close lets others open the counters, once the disk has answered.
func (l *Live) Close() error {
	close(l.closed)
	l.patience = startPatience
	return l.await(func() error {
		defer l.disk.Close()
		return l.disk.restore()
	})
}

type liveCounter struct {
	store   *Live
	counter session.Counter
	saved   uint64
	certain bool // that saved is on the disk
}

func (c *liveCounter) Save(value uint64) error {
	return c.store.call(func() (err error) {
		if !c.certain || value != c.saved {
			err = c.counter.Save(value)
			c.saved, c.certain = value, err == nil
		}
		return err
	})
}
