package coding

import (
	"spacegw/encap/internal/framesync"
)

const (
	// flywheelUnits may lack their marker in a row before lock is lost.
	flywheelUnits = 3
	// A long marker lets noise pass once in 10^8 bits with so many wrong bits.
	longMarkerErrors = 10
	// With soft symbols it may have more, if they have little of its strength.
	softMarkerErrors  = 16
	softMarkerPercent = 11
)

// framing says how to find the units. The more a unit can prove of itself, the
// less its marker has to.
func (c *Chain) framing() framesync.Config {
	config, markerBits := &c.config, 8*len(c.unitMarker)
	f := framesync.Config{Marker: c.unitMarker, FrameBytes: c.codedBytes(c.maxUnitDataBytes())}
	switch {
	case markerBits == 8*MaxMarkerBytes:
		f.SearchErrors, f.LockErrors = longMarkerErrors, markerBits/3
	case config.Coded() || config.PN23:
		f.SearchErrors, f.LockErrors = markerBits/16, markerBits/4
	case config.Check != nil || config.NRZM: // which leaves a stream's first bit in doubt
		f.SearchErrors, f.LockErrors = 1, markerBits/8
	default:
		f.LockErrors = markerBits / 8
	}
	if config.Convolutional || config.variable() {
		f.GapBytes = 2 * config.tailBytes()
	}
	if config.Coded() {
		f.SlackBytes = c.blockLineBytes - c.blockDataBytes
	} else if !config.variable() {
		f.SlackBytes = len(c.unitMarker) - 1
	}
	if c.rejectsNoise() && !c.unitsVary() {
		f.Flywheel = flywheelUnits
	}
	return f
}

// rejectsNoise reports whether noise as good as never passes for a block.
func (c *Chain) rejectsNoise() bool { return c.blockLineBytes-c.blockDataBytes >= rsParityBytes }

func (c *Chain) unitsVary() bool { return c.config.variable() && !c.config.independent() }

// confirmMarker weighs the wrong bits of a marker by their soft symbols.
func (d *decoder) confirmMarker(marker framesync.Candidate, wrongBits int) bool {
	if wrongBits <= longMarkerErrors {
		return true
	}
	wrong, total := 0, 0
	for i, symbol := range d.bits.symbolsAt(marker.StartBit, 8*len(d.unitMarker)) {
		agreement := int(int8(symbol))
		if one := d.unitMarker[i/8]<<(i%8) >= 0x80; one == marker.Inverted {
			agreement = -agreement
		}
		wrong, total = wrong+max(0, -agreement), total+max(agreement, -agreement)
	}
	return 100*wrong < softMarkerPercent*total
}
