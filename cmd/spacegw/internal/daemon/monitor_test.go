package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"spacegw/cmd/spacegw/internal/page"
	"spacegw/internal/status"
)

func TestWatchdogIsFedOnlyWhileEveryLinkAnswers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notify")
	manager, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer manager.Close()
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "4000")

	ctx, cancel := context.WithCancel(t.Context())
	stuck := errors.New("link b does not answer")
	answers := []error{nil, stuck, stuck, nil}
	ask := func(context.Context, string) (report status.Gateway, err error) {
		if len(answers) == 0 {
			cancel()
			return report, nil
		}
		err, answers = answers[0], answers[1:]
		report.Links = []status.Link{{Name: "a", State: status.Up}, {Name: "b", State: status.Acquiring, Reason: status.NoBytes}}
		return report, err
	}
	monitor(ctx, ask, new(page.History), slog.New(slog.DiscardHandler))

	const summary = "STATUS=1 of 2 links up; b: no bytes"
	want := []string{"WATCHDOG=1", summary, "STATUS=" + stuck.Error(), "WATCHDOG=1", summary}
	var got []string
	_ = manager.SetReadDeadline(time.Now().Add(time.Minute))
	for buffer := make([]byte, 1000); len(got) < len(want); {
		n, _, err := manager.ReadFrom(buffer)
		if err != nil {
			t.Fatal(got, err)
		}
		got = append(got, string(buffer[:n]))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the manager heard %q", got)
	}
}
