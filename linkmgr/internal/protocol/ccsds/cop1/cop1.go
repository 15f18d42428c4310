// Package cop1 is the Communications Operation Procedure (CCSDS 232.1-B): go-back-N
// for one virtual channel, whatever the format of its frames. FOP sends, FARM receives,
// and CLCWs carry the FARM's state back. Both are passive, and read no clock.
//
// The standard's FOP stops at an alert and waits for an operator. This one does what
// the operator would, and so has no limit on its tries.
//
// Eight bits cannot tell a late frame or report from a new one, nor a FARM that has started
// afresh from one that has not. So two spacegws extend the numbers. A FOP offers that by
// setting V(R) exactly extensionOffset ahead, and a FARM agrees in the CLCW's spare bits.
package cop1

import "spacegw/internal/config"

// Sequence is a frame's number, N(S). Arithmetic on it wraps.
type Sequence uint8

// Number is a Sequence with its cycles since the last Set V(R).
type Number uint16

// NumberBits is the length of the count in a frame that carries a whole Number.
const NumberBits = 16

const (
	// MostWindow is the most frames that can be unacknowledged.
	MostWindow = 127
	// narrowWindow fits a FARM of width 20, and is the default of other makes.
	narrowWindow = 10
	// extensionOffset is further than frames in flight can take a FARM, and no round number.
	extensionOffset = 129
)

// Settings is a channel's `cop1` section.
type Settings struct {
	// Window is K, the most frames that the FOP keeps in flight.
	Window int
	// FARMWindow is W. The far end's K must be at most half of it.
	FARMWindow int
	// StartLocked starts the FARM in lockout. Unless numbers are extended, a FARM that
	// restarts open at 0 may acknowledge frames that it never had, or deliver some again.
	StartLocked bool
}

// Configure reads a channel's `cop1` section, which may be absent. Where COP-1 runs one
// way, the far end is likely of another make, and the defaults suit that.
func Configure(section *config.Section, oneWay bool) Settings {
	window := MostWindow
	if oneWay {
		window = narrowWindow
	}
	s := Settings{
		Window:      section.Int("window", window, 1, MostWindow),
		FARMWindow:  section.Int("farm_window", 2*MostWindow, 2, 2*MostWindow),
		StartLocked: section.Bool("start_locked", !oneWay),
	}
	if s.FARMWindow%2 != 0 {
		section.Errorf("farm_window", "must be even, and at least twice the far end's window")
	}
	return s
}

// The control commands (CCSDS 232.0-B, 4.1.3.3).
const (
	unlockCommand = "\x00"
	setVRPrefix   = "\x82\x00" // then the number
)

func parseSetVR(command []byte) (next Sequence, ok bool) {
	if len(command) != len(setVRPrefix)+1 || string(command[:len(setVRPrefix)]) != setVRPrefix {
		return 0, false
	}
	return Sequence(command[len(setVRPrefix)]), true
}
