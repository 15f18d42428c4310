package link

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// Fingerprints tell how two configurations of a link differ.
type Fingerprints struct {
	// Fixed covers whatever only a restart can change, key files included. Tuning covers the rest.
	Fixed, Tuning string
	// Modems covers that part of Fixed.
	Modems string
}

// CanRetune reports whether the link can move without a restart to a configuration that
// differs only in rates and timeouts.
func (l *Link) CanRetune(next *Config) bool {
	fixedPart := func(c *Config) session.Shape {
		s := c.Plan.Shape()
		return session.Shape{
			MaxFrameBytes: s.MaxFrameBytes, CueBytes: s.CueBytes, MaxPacketBytes: s.MaxPacketBytes, Streams: s.Streams, SendsUnheard: s.SendsUnheard,
		}
	}
	_, retunes := session.As[session.Retuner](l.pump.session)
	return retunes && reflect.DeepEqual(fixedPart(l.Config()), fixedPart(next))
}

// Retune takes up the rates and timeouts of a configuration that CanRetune accepts, and loses nothing.
func (l *Link) Retune(ctx context.Context, next *Config) error {
	return l.do(ctx, func(now time.Time) {
		p, c := l.pump, *next
		c.Modems, c.Ports, c.StateDir = p.config.Modems, p.config.Ports, p.config.StateDir // these are in use
		retuner, _ := session.As[session.Retuner](p.session)
		retuner.Retune(now, c.Plan)
		p.pacer.Retune(c.Plan, c.RateBps)
		p.config, p.health.memory = &c, healthMemory(&c)
		l.config.Store(&c)
	})
}

// setRate changes the sending rate. What the link expects to receive stays as it is.
func (l *Link) setRate(ctx context.Context, rate string) error {
	if !l.Config().Sends {
		return errors.New("the link only receives, and a receiver follows the sender's rate by itself")
	}
	next, err := l.Config().WithRate(rate)
	switch {
	case err != nil:
		return err
	case next.Modem.MaxBitsPerSecond > 0 && next.RateBps > next.Modem.MaxBitsPerSecond:
		return fmt.Errorf("the modem's port carries only %s; choose a rate within that", status.FormatRate(next.Modem.MaxBitsPerSecond))
	case !l.CanRetune(next):
		return fmt.Errorf("this %s link cannot move to that rate while it runs; change `rate` in the file, and reload", next.Profile)
	}
	if err = l.Retune(ctx, next); err == nil {
		l.pump.host.log.Info("rate changed", "rate", status.FormatPace(next.RateBps))
	}
	return err
}
