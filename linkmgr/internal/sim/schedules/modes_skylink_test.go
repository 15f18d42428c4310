package schedules

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
	"spacegw/linkmgr/internal/sim/flown"
)

// skylinkLedger leaves out the missing frames of a reliable channel, which ARQ makes good.
func skylinkLedger(reliable bool) func(sender, receiver *status.Link) ledger {
	return func(sender, receiver *status.Link) ledger {
		l := ledger{
			givenUp: sum(sender.TX.Dropped, "arq_abandoned", "link_down", flown.DropDiscarded),
			cut:     sum(receiver.RX.Dropped, "incomplete_packet"),
		}
		if !reliable {
			l.missed = receiver.Skylink.Channels[0].MissingFrames
		}
		return l
	}
}

// skylinkMode has radios that are deaf for 100 ms after they send.
func skylinkMode(name, settings string, reach time.Duration) mode {
	both := traffic{
		route: session.Route{Cargo: session.Messages}, leastBytes: 20, mostBytes: 170, gap: 400 * ms, packetsPerCount: 1,
		reach: reach, ledger: skylinkLedger(reach > 0),
	}
	settings += fmt.Sprintf("channels: [{id: 0, carries: packets, reliable: %t}]", reach > 0)
	var without []string
	if reach == 0 { // while only one end has changed its rate, the two may send at once
		without = []string{"rate"}
	}
	return mode{
		without:    without,
		name:       "skylink_" + name,
		a:          coded(station("skylink", 9600, "identity: GROUND, "+settings, portsOnly)),
		b:          coded(station("skylink", 9600, "identity: SAT, "+settings, portsOnly)),
		halfDuplex: true, there: both, back: both, delay: 10 * ms, longest: time.Minute, lateness: 400 * ms, recovery: 45 * time.Second,
		prepare: func(w *sim.World) { w.A.Turnaround, w.B.Turnaround = 100*ms, 100*ms },
	}
}

// againstFlown makes the far end a flown one, which has one rate and turns round at once.
func againstFlown(m mode, satellite flown.Satellite) mode {
	satellite.UplinkKey, satellite.DownlinkKey, satellite.Reliable = skylinkKey, skylinkKey, true
	m.b, m.without = sim.Station{Profile: satellite.Profile(), Coded: true}, []string{"rate"}
	m.prepare = func(w *sim.World) { w.A.Turnaround = 100 * ms }
	return m
}

// keptBetweenPasses loses nothing to a fade of any length. An end that hears, and is not heard, gives up after a minute.
func keptBetweenPasses(m mode) mode {
	m.recovery = 3 * time.Minute // a new packet waits behind all that was held
	for _, end := range []*sim.Station{&m.a, &m.b} {
		adjust := end.Adjust
		end.Adjust = func(link *session.Link) {
			adjust(link)
			holding(link)
		}
	}
	return m
}

func carryingEthernet(m mode) mode {
	m.a, m.b = coded(station("skylink", 9600, "identity: GROUND")), coded(station("skylink", 9600, "identity: SAT"))
	m.there.route, m.there.mostBytes, m.there.gap, m.there.packetsPerCount = session.Route{Cargo: session.Ethernet, Channel: 1}, 600, time.Second, 9
	m.back = m.there
	return m
}

var skylinkKey = bytes.Repeat([]byte{0xa5}, 32)

// skylinkKeyFile is the setting of a file that lives as long as the process.
var skylinkKeyFile = func() string {
	fd, err := unix.MemfdCreate("key", 0)
	path := fmt.Sprint("/proc/self/fd/", fd)
	if err == nil {
		err = os.WriteFile(path, []byte(hex.EncodeToString(skylinkKey)), 0o600)
	}
	if err != nil {
		panic(err)
	}
	return "key_file: " + path + ", "
}()

var _ = register(
	skylinkMode("arq", "", 4*time.Second),
	skylinkMode("plain", "", 0),
	skylinkMode("signed", skylinkKeyFile, 0),
	skylinkMode("fs1p", "format: fs1p, "+skylinkKeyFile, 15*time.Second),
	keptBetweenPasses(skylinkMode("hold", "", 45*time.Second)),
	carryingEthernet(skylinkMode("ethernet", "", 4*time.Second)),
	againstFlown(skylinkMode("flown_peer", skylinkKeyFile, 2*time.Second), flown.Satellite{}),
	againstFlown(skylinkMode("flown_fs1p_peer", "format: fs1p, "+skylinkKeyFile, 15*time.Second), flown.Satellite{FS1p: true, Connects: true}),
)
