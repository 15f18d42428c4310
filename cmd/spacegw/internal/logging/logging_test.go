package logging

import (
	"bufio"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coreos/go-systemd/v22/journal"
)

func TestFloodIsThinnedAndEndsOnTheLatestLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := slog.New(newLimiter(slog.NewTextHandler(&out, nil)))
		noisy := log.With("link", "noisy")
		for i := range 1000 {
			noisy.With("port", "p").Info("flap", "n", i)
		}
		log.With("link", "calm").Info("heard")
		time.Sleep(time.Minute)
		synctest.Wait()
		lines := strings.Split(strings.TrimSpace(out.String()), "\n")
		if len(lines) != burstLines+2 || !strings.Contains(lines[burstLines], "link=calm") ||
			!strings.HasSuffix(lines[burstLines+1], "port=p n=999 suppressed_before=939") {
			t.Errorf("%d lines, ending %q", len(lines), lines[len(lines)-2:])
		}
	})
}

func TestJournalGetsFieldsAndOneLine(t *testing.T) {
	sent := 0
	send := func(message string, priority journal.Priority, fields map[string]string) error {
		sent++
		if message != `link down link=sat1 detail="a\nb"` || priority != journal.PriWarning || fields["SPACEGW_LINK"] != "sat1" {
			t.Errorf("sent %q at %d with %v", message, priority, fields)
		}
		return nil
	}
	log := slog.New(journalHandler{send: send}).With("link", "sat1")
	log.Debug("unseen")
	if log.Warn("link down", "detail", "a\nb"); sent != 1 {
		t.Errorf("sent %d entries", sent)
	}
}

// P16: a full pipe held up whoever logged.
func TestUnreadLogHoldsNobodyUpAndOwnsToWhatItLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		handler := newQueued(slog.NewTextHandler(writer, nil))
		defer close(handler.writes)
		log := slog.New(handler).With("link", "a")
		log.Info("taken, and being written")
		synctest.Wait()
		for range queueLines + 7 {
			log.Info("flap")
		}
		began := time.Now()
		if handler.flush(); time.Since(began) != flushTimeout {
			t.Errorf("flush took %v", time.Since(began))
		}
		lines := bufio.NewScanner(reader)
		for range 1 + queueLines + 1 {
			lines.Scan()
		}
		if !strings.HasSuffix(lines.Text(), "lines=7") {
			t.Errorf("the last line is %q", lines.Text())
		}
	})
}
