// Package link runs one link.
//
//	interface reader ─ring→ ┌──────┐ ─ring→ writer: code, write to the modem
//	                        │ pump │
//	       interface ←write └──────┘ ←ring─ reader: read from the modem, decode
//
// The pump alone touches the session, the send queue and the counters, and it never
// blocks on a device. Everything else reaches them by giving the pump a function to run.
package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"spacegw/internal/ring"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/capture"
	"spacegw/linkmgr/internal/ports"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/store"
	"spacegw/tunnel"
)

// Config is a link's whole configuration.
type Config struct {
	session.Link
	// Section and ReceiveSection are the protocols, of which the profiles may be presets.
	Section, ReceiveSection string
	Plan                    session.Plan
	// Modems are one for both directions, or one for each. The sending one is first.
	Modems []Modem
	// InterfaceConfig is nil on a link without an interface.
	InterfaceConfig *tunnel.Config
	Ports           []ports.Config
	StateDir        string
	// HoldBytes bounds what waits for Link.Hold.
	HoldBytes    int
	Fingerprints Fingerprints
	// WithRate returns the configuration with another sending rate. It is nil where the
	// protocol has a command "rate" of its own.
	WithRate func(rate string) (*Config, error)
}

// Describe returns the part of a link's status that the configuration settles.
func (c *Config) Describe() status.Link {
	report := status.Link{Name: c.Name, Protocol: c.Profile, Modem: c.ModemNames(), RateBps: c.RateBps}
	report.Send, report.Receive = c.Directions()
	if c.InterfaceConfig != nil {
		report.Interface = c.InterfaceConfig.Name
	}
	return report
}

// Link is a running link. Its methods may be called from any goroutine.
type Link struct {
	config   atomic.Pointer[Config]
	pump     *pump
	requests chan func(now time.Time)
	stopPump func()
	stopped  chan struct{}

	switching   sync.Mutex
	stopModems  func()          // nil while the link is switched off
	modemsEnded <-chan struct{} // of the last time that it was on
	retired     bool            // it cannot be switched on again
}

// Env is what a link shares with its gateway, and what outlives it.
type Env struct {
	Interface *tunnel.Interface // nil on a link without one
	Ports     *ports.Set
	Held      *Held // may be nil
	Exchange  *ports.Exchange
	Log       *slog.Logger
}

// Start runs a link, switched off. After an error its ports go on, and wait for the next try.
func Start(config *Config, env Env) (*Link, error) {
	now := time.Now()
	log := env.Log.With("link", config.Name)
	counters := session.NewCounters()
	bell := ring.NewBell()
	host := newHost(config, env, counters, bell.Ring, log)
	state := store.NewLive(config.StateDir)
	s, err := config.Plan.NewSession(session.Env{
		Host: host, Counters: counters, Log: log, Start: now, Seed: rand.Uint64(), Store: state,
	})
	if err != nil {
		host.close()
		return nil, errors.Join(err, state.Close())
	}
	state.Hurry()
	cmp.Or(env.Held, new(Held)).passTo(host, config.Plan.Shape())
	l := &Link{
		requests: make(chan func(time.Time)),
		stopped:  make(chan struct{}),
		pump: &pump{
			config: config, session: s, host: host, counters: counters, bell: bell,
			pacer:  session.NewPacer(s, config.Plan, config.RateBps),
			health: newHealth(config, log, now),
		},
	}
	l.config.Store(config)
	ctx, cancel := context.WithCancel(context.Background())
	l.stopPump = cancel
	go func() {
		defer close(l.stopped)
		l.pump.run(l.requests, ctx.Done())
		if err := state.Close(); err != nil {
			log.Warn("the link's counters may not be saved", "detail", err)
		}
	}()
	return l, nil
}

// Config returns what the link runs with.
func (l *Link) Config() *Config { return l.config.Load() }

// ErrStopped is the answer of a link after Stop.
var ErrStopped = errors.New("the link has stopped")

// do runs request in the pump, and waits for it.
func (l *Link) do(ctx context.Context, request func(now time.Time)) error {
	done := make(chan struct{})
	select {
	case l.requests <- func(now time.Time) { request(now); close(done) }:
		<-done
		return nil
	case <-l.stopped:
		return ErrStopped
	case <-ctx.Done():
		return fmt.Errorf("link %s does not answer: %w", l.Config().Name, ctx.Err())
	}
}

// tell is do for callers to whom a stopped link is no error.
func (l *Link) tell(request func(now time.Time)) { _ = l.do(context.Background(), request) }

// Status asks the pump, so an answer also shows that the pump turns.
func (l *Link) Status(ctx context.Context) (status.Link, error) {
	report := l.Config().Describe()
	err := l.do(ctx, func(now time.Time) {
		report.Ports = l.pump.host.ports.Report()
		l.pump.report(now, &report)
	})
	report.Warnings = append(report.Warnings, l.unansweredWarning()...)
	report.Advice = append(report.Advice, l.Config().advise(time.Duration(report.RoundTripSeconds*float64(time.Second)))...)
	return report, err
}

// Command runs "rate" or a command of the link's protocol.
func (l *Link) Command(ctx context.Context, name string, args map[string]string) error {
	if name == "rate" && l.Config().WithRate != nil {
		return l.setRate(ctx, args["rate"])
	}
	commander, ok := session.As[session.Commander](l.pump.session)
	if !ok {
		return fmt.Errorf("%s links have no command %q", l.Config().Profile, name)
	}
	var refusal error
	err := l.do(ctx, func(now time.Time) { refusal = commander.Command(now, name, args) })
	return errors.Join(err, refusal)
}

// Capture writes pcapng until ctx ends, out fails or the link stops.
func (l *Link) Capture(ctx context.Context, frames bool, out io.Writer) error {
	c, tap := capture.New(l.Config().Name, frames), &l.pump.host.tap
	var refusal error
	if err := l.do(ctx, func(time.Time) { refusal = tap.Add(c) }); err != nil || refusal != nil {
		return errors.Join(err, refusal)
	}
	defer l.tell(func(time.Time) { tap.Remove(c) })
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-l.stopped:
			cancel()
		case <-ctx.Done():
		}
	}()
	return c.Write(ctx, out)
}
