package setup

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/session"
)

const (
	minRateBps = 1
	maxRateBps = 1e12
)

// direction is `send` or `receive`. What its own section leaves out comes from the link's.
type direction struct {
	session.Direction
	key       string
	own, link *config.Section
	profile   *session.Profile
	modem     hwio.Spec // nil if it cannot be told
	framing   modemFraming
}

// source returns the section from which the direction takes a key, or would.
func (d *direction) source(key string) *config.Section {
	d.link.Has(key) // makes it a valid key there too
	if d.own.Has(key) {
		return d.own
	}
	return d.link
}

// complete reports whether the direction has the keys without which there is none.
func (d *direction) complete() bool {
	return d.source("protocol").Has("protocol") && d.source("modem").Has("modem")
}

// readDirections reads the modems and the protocols. It fails if a protocol cannot be told.
func readDirections(s *config.Section, c *link.Config) (ok bool) {
	send := &direction{key: "send", own: s.Section("send"), link: s}
	receive := &direction{key: "receive", own: s.Section("receive"), link: s}
	used := readModems(s, c, send, receive)
	for _, d := range used {
		if !d.readProtocol() {
			for _, section := range []*config.Section{s, send.own, receive.own} {
				section.Abandon()
			}
			return false
		}
	}
	first, last := used[0], used[len(used)-1]
	c.Link, c.Section, c.ReceiveSection = c.Along(first.Direction), first.profile.Section, last.profile.Section
	if first != last && (first.own.Present() || last.own.Present()) {
		c.Receive = &last.Direction
	}
	readInput(c, send, receive)
	if c.Receives {
		receive.framing.apply(c, last.profile.Section)
	}
	c.Timeout = readTimeout(receive.source("timeout"))
	c.AnswerTimeout = readTimeout(send.own)
	c.ModemAddress = fmt.Sprint(first.modem)
	c.Plan = configurePlan(c, first, last)
	c.RateBps = cmp.Or(c.Plan.Shape().RateBps, c.RateBps)
	timePushToTalk(c)
	if c.Receive != nil {
		c.Receive.RateBps = cmp.Or(c.Plan.Shape().ReceiveRateBps, c.Receive.RateBps)
	}
	return true
}

// readModems settles which directions the link has, and returns them.
func readModems(s *config.Section, c *link.Config, send, receive *direction) []*direction {
	candidates := []*direction{send, receive}
	switch {
	case send.own.Present() && !receive.own.Present() && !receive.complete():
		candidates = candidates[:1]
	case receive.own.Present() && !send.own.Present() && !send.complete():
		candidates = candidates[1:]
	}
	first, last := candidates[0], candidates[len(candidates)-1]
	for _, d := range candidates {
		d.Layer = readLayer(d.source("layer"))
	}
	shared := first.source("modem") == last.source("modem")
	if shared {
		giveModem(first, last)
	} else {
		giveModem(first)
		giveModem(last)
	}
	if s.Has("modem") && first.source("modem") != s && last.source("modem") != s {
		s.Errorf("modem", "no direction uses it; remove it")
	}
	used := chooseDirections(s, candidates)
	c.Sends, c.Receives = used[0] == send, used[len(used)-1] == receive
	for _, d := range used {
		if shared && len(c.Modems) > 0 {
			c.Modems[0].Receives = true
		} else {
			c.Modems = append(c.Modems, link.Modem{Spec: d.modem, Sends: d == send, Receives: d == receive})
		}
	}
	return used
}

func readLayer(s *config.Section) session.Layer {
	return config.Choice(s, "layer", session.LineLayer, session.LineLayer, session.FrameLayer)
}

func readTimeout(s *config.Section) time.Duration {
	return s.Duration("timeout", 0, 2*session.KeepAlive, 24*time.Hour)
}

// giveModem reads the modem that the directions share.
func giveModem(users ...*direction) {
	s, layer := users[0].source("modem"), users[0].Layer
	spec, framing := readModem(s, layer)
	for _, user := range users {
		if user.modem, user.framing = spec, framing; spec == nil {
			continue
		}
		user.Modem = spec.Traits()
		if _, kiss := spec.(hwio.KISS); user.Layer != layer && (kiss || !user.Modem.Datagrams) {
			s.Errorf("modem", "is a byte stream, and cannot serve two layers; give both directions one `layer`, or each a modem of its own")
		}
	}
}

func (d *direction) possible() bool {
	return d.key == "send" && !d.Modem.ReceiveOnly || d.key == "receive" && !d.Modem.SendOnly
}

// chooseDirections leaves out those that `direction` or a modem rules out. It returns at least one.
func chooseDirections(s *config.Section, candidates []*direction) (used []*direction) {
	wanted := config.Choice(s, "direction", "", "both", "send", "receive")
	for _, d := range candidates {
		asked := wanted == "both" || wanted == d.key
		switch other := map[string]string{"send": "receive", "receive": "send"}[d.key]; {
		case d.possible() && (asked || wanted == ""):
			used = append(used, d)
			continue
		case asked:
			s.Errorf("direction", "the modem %s can only %s; remove the key", d.modem, other)
		case d.own.Present() && d.possible():
			s.Errorf("direction", "says that the link does not %s; remove it, or the section `%s`", d.key, d.key)
		case d.own.Present():
			d.own.Errorf("", "the modem %s can only %s; give this direction a modem of its own", d.modem, other)
		}
		d.own.Abandon()
	}
	if only := candidates[0]; len(candidates) == 1 && wanted == "both" {
		s.Errorf("direction", "only `%s` has a protocol and a modem; give the other direction its own, or remove the key", only.key)
	}
	if len(used) == 0 {
		return candidates[:1]
	}
	return used
}

func (d *direction) readProtocol() (ok bool) {
	s := d.source("protocol")
	s.Require("protocol", "one of "+strings.Join(ProfileNames(), ", "))
	if d.profile = config.Value(s, "protocol", nil, FindProfile); d.profile == nil {
		return false
	}
	s = d.source("rate")
	d.Profile, d.DefaultRate = d.profile.Name, !s.Has("rate")
	d.RateBps = config.Value(s, "rate", defaultRate(d.profile.NominalBps, d.Modem.MaxBitsPerSecond), parsePace)
	return true
}

func readInput(c *link.Config, send, receive *direction) {
	read := func(s *config.Section) symbols.Format {
		return config.Choice(s, "input", symbols.Bits, symbols.Formats...)
	}
	if read(send.own).Soft() {
		send.own.Errorf("input", "describes what arrives; move it to `receive`")
	}
	s := receive.source("input")
	c.Symbols = read(s)
	if c.Soft = c.Symbols.Soft(); c.Soft && c.Receiving().Layer == session.FrameLayer {
		s.Errorf("input", "soft symbols need `layer: line`")
	}
}

// configurePlan reads the protocols' sections. first and last are the same on a one-way link.
func configurePlan(c *link.Config, first, last *direction) session.Plan {
	firstFrom, lastFrom := first.source(first.profile.Section), last.source(last.profile.Section)
	for _, d := range []*direction{first, last} {
		key := d.profile.Section
		usesLink := func(other *direction) bool { return other.profile.Section == key && other.source(key) == d.link }
		if d.link.Has(key) && !usesLink(first) && !usesLink(last) {
			d.link.Errorf(key, "no direction uses it, since a section under `%s` replaces it as a whole; move its keys there", d.key)
		}
	}
	alike := first.profile == last.profile && firstFrom == lastFrom
	switch mix := first.profile.ConfigureApart != nil && last.profile.ConfigureApart != nil; {
	case alike && (mix || first.Layer == last.Layer):
	case mix:
		return first.profile.ConfigureApart(firstFrom.Section(first.profile.Section), lastFrom.Section(last.profile.Section), c.Link)
	default:
		refuseMix(first, last)
		c.Receive = nil
	}
	return first.profile.Configure(firstFrom.Section(first.profile.Section), c.Link)
}

// refuseMix explains directions that differ in more than their protocol allows.
func refuseMix(send, receive *direction) {
	single, blamed := send.profile, receive
	if single.ConfigureApart != nil {
		single = receive.profile
	}
	if !blamed.own.Present() {
		blamed = send
	}
	if send.profile == receive.profile {
		blamed.own.Errorf("", "the directions of %s links differ only in rate and modem; move `layer` and the section `%s` up to the link",
			single.Name, single.Section)
	} else {
		blamed.own.Errorf("", "%s one way and %s the other cannot work; use %s both ways, or mix %s",
			send.Profile, receive.Profile, single.Name, strings.Join(mixingProfileNames(), ", "))
	}
	for _, s := range []*config.Section{send.own, receive.own, send.link} {
		s.Abandon()
	}
}

func parsePace(text string) (float64, error) {
	if strings.EqualFold(text, "unpaced") {
		return 0, nil
	}
	rate, err := config.ParseRateWithin(text, minRateBps, maxRateBps)
	if err != nil {
		return 0, fmt.Errorf("%w, or unpaced", err)
	}
	return rate, nil
}

// defaultRate is the nominal rate, or the port's if that is less. For both, 0 is unlimited.
func defaultRate(nominalBps, portBps float64) float64 {
	if portBps > 0 && (nominalBps == 0 || portBps < nominalBps) {
		return portBps
	}
	return nominalBps
}
