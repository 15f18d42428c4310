// Package cop1 is the Communications Operation Procedure (CCSDS 232.1-B): go-back-N
// for one virtual channel, whatever the format of its frames. FOP sends, FARM receives,
// and CLCWs carry the FARM's state back. Both are passive, and read no clock.
//
// The standard's FOP stops at an alert and waits for an operator. This one does what
// the operator would, and so has no limit on its tries.
package cop1

import "spacegw/internal/config"

// Sequence is a frame's number, N(S). Arithmetic on it wraps.
type Sequence uint8

// MostWindow is the most frames that can be unacknowledged.
const MostWindow = 127

// Settings is a channel's `cop1` section.
type Settings struct {
	// Window is K, the most frames that the FOP keeps in flight.
	Window int
	// FARMWindow is W. The far end's K must be at most half of it.
	FARMWindow int
	// StartLocked starts the FARM in lockout. A FARM that restarts open at 0 may
	// acknowledge frames that it never had, or deliver some again.
	StartLocked bool
}

// Configure reads a channel's `cop1` section, which may be absent.
func Configure(section *config.Section) Settings {
	s := Settings{
		Window:      section.Int("window", MostWindow, 1, MostWindow),
		FARMWindow:  section.Int("farm_window", 2*MostWindow, 2, 2*MostWindow),
		StartLocked: section.Bool("start_locked", true),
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
