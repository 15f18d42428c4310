// Package logging makes the daemon's log: structured, rate-limited, and native to the
// journal where that is where it goes.
package logging

import (
	"io"
	"log/slog"

	"github.com/coreos/go-systemd/v22/journal"
)

// New logs to the journal if standard error is connected to it, and otherwise to w.
// Logging never waits for either, so call flush before the program ends.
func New(w io.Writer) (log *slog.Logger, flush func()) {
	var handler slog.Handler = slog.NewTextHandler(w, nil)
	if connected, _ := journal.StderrIsJournalStream(); connected && journal.Enabled() {
		handler = journalHandler{send: journal.Send}
	}
	queued := newQueued(handler)
	return slog.New(newLimiter(queued)), queued.flush
}
