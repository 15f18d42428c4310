package demo

import (
	"maps"
	"slices"
	"time"

	"spacegw/internal/emulator"
)

// scenario is how the demo shows one protocol.
type scenario struct {
	// title names the link in a line.
	title string
	// settings are the link's keys beyond name, protocol, interface and modem, as
	// YAML at the left margin. SIDE stands for A or B.
	settings string
	// sideSettings are further keys of A's link and of B's, written like settings.
	sideSettings [2]string
	// interfaceKeys are further keys of the interface, as in "mode: tun, mtu: 576".
	interfaceKeys string
	// files are written beside both configurations, so a key can give just their name.
	files map[string]string
	// oneWay makes A only send and B only receive. UDP then takes the place of ping and TCP.
	oneWay  bool
	channel emulator.Profile
	// ranges makes the emulator a modem with exact timestamps, and shows the range.
	ranges bool
	pings  int
	// pingPatience is how long a ping may take, where that is more than two seconds.
	pingPatience time.Duration
	// transferBytes should take the link a few seconds.
	transferBytes int64
}

// scenarios are keyed by protocol. Each one's file adds it.
var scenarios = map[string]scenario{}

// Protocols lists what the demo can show.
func Protocols() []string { return slices.Sorted(maps.Keys(scenarios)) }
