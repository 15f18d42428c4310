package logging

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"
)

const (
	queueLines = 1024
	// flushTimeout is how long a program that ends waits for a log that takes nothing.
	flushTimeout = time.Second
)

// queued hands lines to a goroutine, so that nobody waits for the log. Lines that find
// no room are counted, and the log says how many once it takes lines again.
type queued struct {
	slog.Handler
	*queue
}

type queue struct {
	writes chan func()
	lost   atomic.Int64
}

func newQueued(handler slog.Handler) queued {
	q := &queue{writes: make(chan func(), queueLines)}
	go q.run(slog.New(handler))
	return queued{handler, q}
}

func (q queued) WithGroup(name string) slog.Handler {
	return queued{q.Handler.WithGroup(name), q.queue}
}

func (q queued) WithAttrs(attrs []slog.Attr) slog.Handler {
	return queued{q.Handler.WithAttrs(attrs), q.queue}
}

func (q queued) Handle(_ context.Context, record slog.Record) error {
	record = record.Clone()
	select {
	case q.writes <- func() { _ = q.Handler.Handle(context.Background(), record) }: // a log that fails has nowhere to say so
	default:
		q.lost.Add(1)
	}
	return nil
}

func (q *queue) run(direct *slog.Logger) {
	for write := range q.writes {
		if write(); len(q.writes) == 0 && q.lost.Load() > 0 {
			direct.Warn("the log was not read in time, and has lost lines", "lines", q.lost.Swap(0))
		}
	}
}

// flush waits until the lines so far are written, or for flushTimeout.
func (q *queue) flush() {
	ctx, written := context.WithTimeout(context.Background(), flushTimeout)
	defer written()
	select {
	case q.writes <- written:
	case <-ctx.Done():
	}
	<-ctx.Done()
}
