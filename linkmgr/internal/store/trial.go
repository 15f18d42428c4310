package store

import (
	"cmp"
	"fmt"

	"golang.org/x/sys/unix"

	"spacegw/linkmgr/internal/session"
)

// Trial is a session.Store that finds out whether a directory could serve a session. It
// reads the counters, though a running link holds them, and saves nothing.
type Trial struct {
	live    *Live
	failure error
}

// NewTrial touches nothing.
func NewTrial(path string) *Trial {
	live := NewLive(path)
	live.disk = trialDisk(path)
	return &Trial{live: live}
}

// Open implements session.Store.
func (t *Trial) Open(name string) (session.Counter, uint64, error) {
	counter, saved, err := t.live.Open(name)
	t.failure = cmp.Or(t.failure, err)
	return counter, saved, err
}

// Close returns the first failure, even one with which the session made do.
func (t *Trial) Close() error { return cmp.Or(t.failure, t.live.Close()) }

type trialDisk string

func (trialDisk) restore() error { return nil }
func (trialDisk) Close()         {}

func (path trialDisk) Open(name string) (session.Counter, uint64, error) {
	if err := cmp.Or(makeDurably(string(path)), unix.Access(string(path), unix.W_OK)); err != nil {
		return nil, 0, unwritable(fmt.Errorf("%s: %w", path, err))
	}
	saved, err := fileOf(string(path), name).load()
	return memoryCounter{NewMemory(), name}, saved, err
}
