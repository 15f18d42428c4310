// Package leap gives the sessions that keep GPS time its offset from UTC.
package leap

import (
	"time"

	"spacegw/linkmgr/internal/session"
	"spacegw/pnt"
)

// Seconds follows the kernel's count of leap seconds on a live link, if a time daemon has set it.
type Seconds struct {
	seconds int
	live    bool
	askedAt int64 // Unix time
}

// New takes the count that holds where the kernel has none.
func New(fallback int, mode session.Mode) *Seconds {
	return &Seconds{seconds: fallback, live: mode == session.Live}
}

// At returns GPS time less UTC. It asks the kernel once a second.
func (s *Seconds) At(now time.Time) int {
	if second := now.Unix(); s.live && second != s.askedAt {
		s.askedAt = second
		if seconds, known := pnt.KernelLeapSeconds(); known {
			s.seconds = seconds
		}
	}
	return s.seconds
}

// Latest is what At last returned.
func (s *Seconds) Latest() int { return s.seconds }
