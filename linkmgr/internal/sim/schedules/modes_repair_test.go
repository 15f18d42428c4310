package schedules

import (
	"time"

	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/repair"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// repaired gives a station `repair`.
func repaired(s sim.Station, overheadPercent int, span time.Duration) sim.Station {
	configure := s.Profile.Configure
	s.Profile.Configure = func(section *config.Section, link session.Link) session.Plan {
		return repair.Protect(configure(section, link), repair.Settings{OverheadPerMille: 10 * overheadPercent, Span: span}, link.RateBps)
	}
	return s
}

func holding(link *session.Link) { link.Hold = 2 * time.Hour }

// repairLedger counts packets, and exactly.
func repairLedger(_, receiver *status.Link) ledger { return ledger{missed: receiver.Repair.Unrepaired} }

func repairMode(name string, a, b sim.Station, route session.Route, gap time.Duration, twoWay bool) mode {
	const span = 400 * ms
	m := mode{
		name: "repair_" + name, a: repaired(a, 30, span), b: repaired(b, 30, span),
		there: traffic{route: route, leastBytes: 100, mostBytes: 400, gap: gap, packetsPerCount: 1, countsPerPacket: 1, ledger: repairLedger},
		delay: 30 * ms, longest: 2 * time.Second, lateness: 200 * ms, recovery: 2 * time.Second,
	}
	if twoWay {
		m.back = m.there
	}
	return m
}

func heldMode() mode {
	m := ccsdsMode("hold_uslp_cop1", station("uslp", 100e3,
		"max_frame_length: 256, fecf: crc32, channels: [{id: 0, carries: ethernet, reliable: true}]", frameLayer, holding), time.Hour)
	m.recovery += 2 * m.longest // a new packet goes behind those that are held
	return m
}

const aosPackets = "frame_length: 256, fecf: crc16, channels: [{id: 0, carries: packets}]"

var (
	repairUSLP = station("uslp", 100e3, "max_frame_length: 256, fecf: crc32", frameLayer)
	repairOISL = station("oisl", 1e6, "")

	_ = register(
		repairMode("aos_one_way", station("aos", 100e3, aosPackets, frameLayer, portsOnly, sendOnly),
			station("aos", 100e3, aosPackets, frameLayer, portsOnly, receiveOnly), session.Route{Cargo: session.Packets}, 35*ms, false),
		repairMode("uslp", repairUSLP, repairUSLP, sim.Ethernet, 35*ms, true),
		repairMode("oisl", repairOISL, repairOISL, sim.Ethernet, 12*ms, true),
		heldMode(),
	)
)
