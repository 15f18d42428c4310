package demo

import (
	"maps"
	"slices"

	"spacegw/internal/emulator"
)

// scenario is how the demo shows one protocol.
type scenario struct {
	// title names the link in a line.
	title string
	// settings are the link's keys beyond name, protocol, interface and modem, as
	// YAML at the left margin. SIDE stands for A or B.
	settings string
	channel  emulator.Profile
	pings    int
	// transferBytes should take the link a few seconds.
	transferBytes int64
}

// scenarios are keyed by protocol. Each one's file adds it.
var scenarios = map[string]scenario{}

// Protocols lists what the demo can show.
func Protocols() []string { return slices.Sorted(maps.Keys(scenarios)) }
