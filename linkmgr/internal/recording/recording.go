// Package recording drives a session from files instead of devices, in the time
// of the line rather than of a clock.
package recording

import (
	"cmp"
	"log/slog"
	"time"

	"spacegw/internal/config"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/repair"
	"spacegw/linkmgr/internal/session"
)

// Format is what the user says an input is. For a line it may also be a symbols.Format.
type Format string

// The forms of input: the first two for Encode, the others and Capture for Decode.
const (
	Capture Format = "pcap"
	Packets Format = "packets"
	Frames  Format = "frames"
	Hex     Format = "hex"
	KISS    Format = "kiss"
)

// DecodeFormats lists what Decode takes.
func DecodeFormats() (formats []Format) {
	for _, f := range symbols.Formats {
		formats = append(formats, Format(f))
	}
	return append(formats, Frames, Hex, KISS, Capture)
}

// epoch starts the time of a recording that has none of its own. It is fixed, so that
// the same input always gives the same output.
var epoch = time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC)

// assumedBps gives time a scale for a protocol without a nominal rate.
const assumedBps = 100e6

// Codec is a protocol with its settings, ready for one kind of input.
type Codec struct {
	section  string // the protocol's
	link     session.Link
	plan     session.Plan
	format   Format
	stateDir string
}

// NewCodec applies KEY=VALUE settings to a profile, for Capture, Packets, Frames or a format of symbols.
// Its error is a *config.Error.
func NewCodec(profile *session.Profile, settings []string, format Format, stateDir string) (*Codec, error) {
	document, err := config.FromSettings(settings)
	if err != nil {
		return nil, err
	}
	link := session.Link{
		Name: profile.Name, Profile: profile.Name, Mode: session.Decoding, Layer: session.LineLayer,
		RateBps: profile.NominalBps, DefaultRate: true, Interface: session.Ethernet, MTU: 1500,
	}
	switch format {
	case Capture:
		link.Mode = session.Encoding
	case Packets:
		link.Mode, link.Interface, link.HasPorts = session.Encoding, "", true
	case Frames:
		link.Layer = session.FrameLayer
	default:
		link.Symbols = symbols.Format(format)
		link.Soft = link.Symbols.Soft()
	}
	link.Sends, link.Receives = link.Mode == session.Encoding, link.Mode == session.Decoding
	plan := profile.Configure(document.Root(), link)
	if err := document.Err(); err != nil {
		return nil, err
	}
	link.RateBps = cmp.Or(plan.Shape().RateBps, link.RateBps)
	return &Codec{section: profile.Section, link: link, plan: plan, format: format, stateDir: stateDir}, nil
}

func (c *Codec) newSession(host session.Host, counters *session.Counters, start time.Time, state session.Store) (session.Session, error) {
	plan := c.plan
	if c.link.Mode == session.Decoding {
		plan = repair.Detect(plan)
	}
	return plan.NewSession(session.Env{
		Host: host, Counters: counters, Log: slog.New(slog.DiscardHandler), Start: start, Store: state,
	})
}

func (c *Codec) airtime(bits float64) time.Duration {
	if c.link.RateBps == 0 {
		return session.Airtime(bits, assumedBps)
	}
	return session.Airtime(bits, c.link.RateBps)
}

// latest keeps simulated time from running backwards.
func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
