package hwio

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"spacegw/internal/testkit/rig"
)

// loggedRadio notes when it is keyed and written to.
type loggedRadio struct {
	Modem
	start  time.Time
	mu     sync.Mutex
	events []string
}

func (r *loggedRadio) note(what any) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, fmt.Sprint(time.Since(r.start).Milliseconds(), " ", what))
	return nil
}

func (r *loggedRadio) Write([]byte, []int) error { return r.note("data") }
func (r *loggedRadio) Close() error              { return nil }

func TestPushToTalkSpansABurstOnTheAir(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const ms = time.Millisecond
		radio := &loggedRadio{start: time.Now()}
		m := &keyedModem{
			Modem: radio, spec: PushToTalk{Lead: 30 * ms, Tail: 20 * ms, BitsPerSecond: 9600, Device: "port"}, closed: make(chan struct{}),
			key: func(on bool) error { return radio.note(on) },
		}
		send := func(at time.Duration) error { // a frame of 100 ms
			time.Sleep(at - time.Since(radio.start))
			return m.Write(make([]byte, 120), []int{120})
		}
		for _, at := range []time.Duration{0, 100 * ms, 240 * ms, 1000 * ms} {
			rig.Must(t, send(at))
		}
		rig.Must(t, m.Close())
		wantError(t, send(2000*ms), os.ErrClosed, "push-to-talk")
		want := []string{"0 true", "30 data", "100 data", "240 data", "360 false", "1000 true", "1030 data", "1030 false"}
		if !slices.Equal(radio.events, want) {
			t.Errorf("got %q, want %q", radio.events, want)
		}
	})
}

func TestPushToTalkNamesAPortThatCannotKey(t *testing.T) {
	serial := Serial{Device: rig.NewPty(t).Path, Baud: 9600}
	_, err := PushToTalk{Modem: KISS{Stream: serial}}.Open(t.Context())
	wantError(t, err, syscall.ENOTTY, "no RTS or DTR")
	_, err = PushToTalk{Modem: serial, Device: t.TempDir() + "/absent"}.Open(t.Context())
	wantError(t, err, fs.ErrNotExist, "plug it in")
	open(t, serial) // neither has kept the port
}
