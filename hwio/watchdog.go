package hwio

import (
	"context"
	"io"
	"time"
)

// watchdog closes a socket that has become useless in a way that the kernel does not report.
type watchdog struct {
	life context.Context
	end  context.CancelCauseFunc
	done chan struct{}
}

// startWatchdog calls check at intervals, and closes socket at its first error.
func startWatchdog(every time.Duration, socket io.Closer, check func(context.Context) error) *watchdog {
	w := &watchdog{done: make(chan struct{})}
	w.life, w.end = context.WithCancelCause(context.Background())
	go func() {
		defer close(w.done)
		for pause(w.life, every) == nil {
			if err := check(w.life); err != nil {
				w.end(err)
				socket.Close()
			}
		}
	}()
	return w
}

// explain replaces an error of the socket by the reason for which it was closed, if there is one.
func (w *watchdog) explain(err error) error {
	if cause := context.Cause(w.life); cause != nil && cause != context.Canceled { //nolint:errorlint // It is this very value.
		return cause
	}
	return err
}

func (w *watchdog) stop() {
	w.end(nil)
	<-w.done
}
