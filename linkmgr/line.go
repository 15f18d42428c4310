package linkmgr

import (
	"fmt"
	"strings"

	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/setup"
)

// Line is the part of a link that lies below its protocol.
type Line struct {
	Modem hwio.Spec
	// ReceiveModem is nil unless the receiving direction has a modem of its own.
	ReceiveModem hwio.Spec
	// RateBps is in line bits a second; 0 means unpaced.
	RateBps         float64
	Sends, Receives bool
	// Soft says that what arrives is int8 symbols, positive for one.
	Soft bool
}

func lineOf(c *link.Config) Line {
	line := Line{Modem: c.Modems[0].Spec, RateBps: c.RateBps, Sends: c.Sends, Receives: c.Receives, Soft: c.Soft}
	if len(c.Modems) > 1 {
		line.ReceiveModem = c.Modems[1].Spec
	}
	return line
}

// Line returns the line of the named link.
func (c *Config) Line(name string) (Line, error) {
	var names []string
	for _, l := range c.links {
		if strings.EqualFold(l.Name, name) {
			if l.Soft && l.Symbols != symbols.Int8 {
				return Line{}, fmt.Errorf("link %s has `input: %s`; a bare line takes only bits or soft", l.Name, l.Symbols)
			}
			return lineOf(l), nil
		}
		names = append(names, l.Name)
	}
	return Line{}, fmt.Errorf("there is no link %q; the links are: %s", name, strings.Join(names, ", "))
}

// ParseLine reads a link's keys modem, layer, rate and direction from KEY=VALUE pairs.
// The rate defaults to the port's, or else to 1 Mbit/s.
func ParseLine(settings []string) (Line, error) {
	document, err := config.FromSettings(settings)
	if err != nil {
		return Line{}, err
	}
	return lineOf(setup.BareLine(document.Root())), document.Err()
}
