package logging

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	burstLines   = 60
	lineInterval = 2 * time.Second
)

// limiter lets through a burst of lines, and then one in each interval: the latest, with
// the number left out, so that a log always ends on the present state. A logger made
// With a "link" has an allowance of its own.
type limiter struct {
	slog.Handler
	*allowance
}

type allowance struct {
	mu sync.Mutex
	// repaid is when the lines so far will have been paid for, at one an interval.
	repaid time.Time
	// held is the latest line, while lines are being left out.
	held       slog.Record
	heldFor    slog.Handler
	suppressed int
}

func newLimiter(handler slog.Handler) limiter { return limiter{handler, new(allowance)} }

func (l limiter) WithGroup(name string) slog.Handler {
	return limiter{l.Handler.WithGroup(name), l.allowance}
}

func (l limiter) WithAttrs(attrs []slog.Attr) slog.Handler {
	if len(attrs) > 0 && attrs[0].Key == "link" {
		return newLimiter(l.Handler.WithAttrs(attrs))
	}
	return limiter{l.Handler.WithAttrs(attrs), l.allowance}
}

func (l limiter) Handle(ctx context.Context, record slog.Record) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.heldFor != nil {
		l.held, l.heldFor = record.Clone(), l.Handler
		l.suppressed++
		return nil
	}
	if now := time.Now(); l.repaid.Before(now) {
		l.repaid = now
	}
	l.repaid = l.repaid.Add(lineInterval)
	if wait := time.Until(l.repaid) - burstLines*lineInterval; wait > 0 {
		l.held, l.heldFor = record.Clone(), l.Handler
		time.AfterFunc(wait, l.release)
		return nil
	}
	return l.Handler.Handle(ctx, record)
}

func (a *allowance) release() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.suppressed > 0 {
		a.held.AddAttrs(slog.Int("suppressed_before", a.suppressed))
	}
	_ = a.heldFor.Handle(context.Background(), a.held) // a log that fails has nowhere to say so
	a.heldFor, a.suppressed = nil, 0
}
