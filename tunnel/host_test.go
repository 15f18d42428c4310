package tunnel

import (
	"bytes"
	"log/slog"
	"net/netip"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"spacegw/internal/netns"
	"spacegw/internal/testkit/testenv"
)

const patience = 20 * time.Second

// host is a network namespace, looked at and changed with the ip command.
type host struct {
	t *testing.T
	*netns.Namespace
	logMutex sync.Mutex
	log      bytes.Buffer
}

func newHost(t *testing.T) *host {
	t.Helper()
	return &host{t: t, Namespace: testenv.Namespace(t)}
}

func (h *host) Write(line []byte) (int, error) {
	h.logMutex.Lock()
	defer h.logMutex.Unlock()
	return h.log.Write(line)
}

func (h *host) logged() string {
	h.logMutex.Lock()
	defer h.logMutex.Unlock()
	return h.log.String()
}

func (h *host) tryOpen(cfg Config) (i *Interface, err error) {
	err = h.Do(func() (err error) {
		i, err = Open(cfg, slog.New(slog.NewTextHandler(h, nil)))
		return err
	})
	if err == nil {
		h.t.Cleanup(func() { must(h.t, i.Close()) })
	}
	return i, err
}

func (h *host) open(cfg Config) *Interface {
	h.t.Helper()
	i, err := h.tryOpen(cfg)
	must(h.t, err)
	return i
}

func (h *host) tryIP(arguments string) (string, error) {
	var output bytes.Buffer
	cmd := exec.Command(testenv.Tool(h.t, "ip"), strings.Fields(arguments)...)
	cmd.Stdout, cmd.Stderr = &output, &output
	err := h.Run(cmd)
	return output.String(), err
}

func (h *host) ip(arguments string) {
	h.t.Helper()
	if output, err := h.tryIP(arguments); err != nil {
		h.t.Fatalf("ip %s: %v: %s", arguments, err, output)
	}
}

// shows reports whether ip prints each text, and none that starts with "!".
func (h *host) shows(arguments string, texts ...string) (output string, ok bool) {
	output, _ = h.tryIP(arguments)
	for _, text := range texts {
		if text, unwanted := strings.CutPrefix(text, "!"); strings.Contains(output, text) == unwanted {
			return output, false
		}
	}
	return output, true
}

func (h *host) expect(arguments string, texts ...string) {
	h.t.Helper()
	if output, ok := h.shows(arguments, texts...); !ok {
		h.t.Fatalf("ip %s: want %q, got:\n%s%s", arguments, texts, output, h.logged())
	}
}

func (h *host) await(arguments string, texts ...string) {
	h.t.Helper()
	if !eventually(func() bool { _, ok := h.shows(arguments, texts...); return ok }) {
		h.expect(arguments, texts...)
	}
}

func eventually(condition func() bool) bool {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if condition() {
			return true
		}
	}
	return false
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func prefixes(texts ...string) (parsed []netip.Prefix) {
	for _, text := range texts {
		parsed = append(parsed, netip.MustParsePrefix(text))
	}
	return parsed
}

func takeDrops(i *Interface) map[dropKey]uint64 {
	drops := map[dropKey]uint64{}
	i.TakeDrops(func(sending bool, reason string, packets uint64) { drops[dropKey{sending, reason}] += packets })
	return drops
}
