package link

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/ports"
	"spacegw/linkmgr/internal/protocol/oisl"
	"spacegw/linkmgr/internal/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// lineEnd is a modem that hears the other end of its line through distort.
type lineEnd struct {
	in, out chan []byte

	mu      sync.Mutex
	openErr error
	distort func([]byte) []byte
	hangUp  func()
}

func (l *lineEnd) Traits() hwio.Traits { return hwio.Traits{} }
func (l *lineEnd) String() string      { return "line" }

// change sets how the modem behaves. An error also breaks the open one.
func (l *lineEnd) change(openErr error, distort func([]byte) []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.openErr, l.distort = openErr, distort
	if openErr != nil && l.hangUp != nil {
		l.hangUp()
	}
}

func (l *lineEnd) Open(context.Context) (hwio.Modem, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.openErr != nil {
		return nil, l.openErr
	}
	m := &openEnd{lineEnd: l}
	m.life, m.end = context.WithCancel(context.Background())
	l.hangUp = m.end
	return m, nil
}

type openEnd struct {
	*lineEnd
	life context.Context
	end  func()
}

func (m *openEnd) Close() error { m.end(); return nil }

func (m *openEnd) Read() ([]hwio.Chunk, error) {
	select {
	case data := <-m.in:
		m.mu.Lock()
		defer m.mu.Unlock()
		return []hwio.Chunk{{Data: m.distort(data)}}, nil
	case <-m.life.Done():
		return nil, io.EOF
	}
}

func (m *openEnd) Write(data []byte, _ []int) error {
	select {
	case m.out <- bytes.Clone(data):
	default: // nobody listens
	}
	return nil
}

func intact(line []byte) []byte { return line }

type syncBuffer struct {
	sync.Mutex
	bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.Buffer.Write(p)
}

// startLink also starts a far end, if the modem can be opened.
func startLink(t *testing.T, modem *lineEnd, log io.Writer) *Link {
	t.Helper()
	if modem.in, modem.out = make(chan []byte, 4), make(chan []byte, 4); modem.openErr == nil {
		startEnd(t, &lineEnd{in: modem.out, out: modem.in, distort: intact}, io.Discard)
	}
	return startEnd(t, modem, log)
}

func startEnd(t *testing.T, modem *lineEnd, log io.Writer) *Link {
	t.Helper()
	document, err := config.FromSettings(nil)
	if err != nil {
		t.Fatal(err)
	}
	c := &Config{Modems: []Modem{{Spec: modem, Sends: true, Receives: true}}, Link: session.Link{
		Name: "a", Profile: "oisl", Layer: session.LineLayer, RateBps: 1e6, Sends: true, Receives: true,
	}}
	c.Plan = oisl.Profile.Configure(document.Root(), c.Link)
	l, err := Start(c, Env{Ports: new(ports.Set), Log: slog.New(slog.NewTextHandler(log, nil))})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Stop(nil) })
	l.SetEnabled(true)
	return l
}

// await polls until the link is in the state, and returns its status.
func await(t *testing.T, l *Link, state status.State, reason status.Reason) status.Link {
	t.Helper()
	for limit := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		report, err := l.Status(t.Context())
		if err == nil && report.State == state && report.Reason == reason {
			return report
		}
		if time.Now().After(limit) {
			t.Fatalf("want %s %s, got %s %s: %s (%v)", state, reason, report.State, report.Reason, report.Message, err)
		}
	}
}

func TestStatusSaysWhyAndTheLinkRecovers(t *testing.T) {
	keepPreambles := func(line []byte) []byte {
		for i := range line {
			if i%3117 >= 9 {
				line[i] = byte(i * i >> 3)
			}
		}
		return line
	}
	for _, c := range []struct {
		state   status.State
		reason  status.Reason
		openErr error
		distort func([]byte) []byte
	}{
		{status.Down, status.NoDevice, fmt.Errorf("open: %w", fs.ErrNotExist), intact},
		{status.Down, status.NoPermission, fmt.Errorf("open: %w", fs.ErrPermission), intact},
		{status.Acquiring, status.NoBytes, nil, func([]byte) []byte { return nil }},
		{status.Acquiring, status.NoSync, nil, func(line []byte) []byte { return make([]byte, len(line)) }},
		{status.Acquiring, status.NoGoodFrames, nil, keepPreambles},
	} {
		t.Run(string(c.reason), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				modem := &lineEnd{distort: intact}
				l := startLink(t, modem, io.Discard)
				before := await(t, l, status.Up, "")
				modem.change(c.openErr, c.distort)
				time.Sleep(3 * time.Second)
				if report := await(t, l, c.state, c.reason); report.Message == "" {
					t.Error("the reason has no explanation")
				}
				modem.change(nil, intact)
				if after := await(t, l, status.Up, ""); after.RX.Frames <= before.RX.Frames {
					t.Errorf("the count of frames went from %d to %d", before.RX.Frames, after.RX.Frames)
				}
			})
		})
	}
}

func TestMissingModemIsLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log syncBuffer
		l := startLink(t, &lineEnd{openErr: fs.ErrNotExist}, &log)
		time.Sleep(time.Hour)
		await(t, l, status.Down, status.NoDevice)
		log.Lock()
		defer log.Unlock()
		if strings.Count(log.String(), "\n") != 1 {
			t.Errorf("the log is:\n%s", log.String())
		}
	})
}

func TestSwitchedOffLinkSendsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := startLink(t, &lineEnd{distort: intact}, io.Discard)
		await(t, l, status.Up, "")
		l.SetEnabled(false)
		before := await(t, l, status.Down, status.Disabled)
		time.Sleep(time.Minute)
		if after := await(t, l, status.Down, status.Disabled); after.TX.Frames != before.TX.Frames {
			t.Errorf("sent %d frames while off", after.TX.Frames-before.TX.Frames)
		}
		l.SetEnabled(true)
		await(t, l, status.Up, "")
	})
}

func TestPacedLinkIsGapless(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := startLink(t, &lineEnd{distort: intact}, io.Discard)
		time.Sleep(10 * time.Second)
		// 10 s at 1 Mbit/s is 401.03 frames of 24936 bits.
		if report := await(t, l, status.Up, ""); report.TX.Frames != 402 || report.RX.Frames != 402 || report.RX.Corrected != 0 {
			t.Errorf("sent %d frames, received %d, corrected %d", report.TX.Frames, report.RX.Frames, report.RX.Corrected)
		}
	})
}
