package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"spacegw/cmd/spacegw/internal/page"
	"spacegw/internal/status"
	"spacegw/systemd"
)

const answerTimeout = 5 * time.Second

// monitor asks for the status every second until ctx ends. Only a link's pump can answer
// for it, so the watchdog is fed only while they all turn.
func monitor(ctx context.Context, ask status.Source, history *page.History, log *slog.Logger) {
	interval, watchdog := time.Second, systemd.WatchdogTimeout()
	if watchdog > 0 {
		interval = min(interval, watchdog/4)
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var shown string
	for {
		asking, cancel := context.WithTimeout(ctx, answerTimeout)
		report, err := ask(asking, "")
		cancel()
		for _, link := range report.Links {
			if link.Reason == status.NotResponding {
				err = fmt.Errorf("link %s does not answer", link.Name)
			}
		}
		line := report.Summary()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			line = err.Error()
			log.Error("a link is stuck", "detail", line)
		case watchdog > 0:
			systemd.FeedWatchdog()
		}
		history.Add(time.Now(), report)
		if line != shown {
			shown = line
			systemd.SetStatus(line)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
