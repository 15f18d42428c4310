package ccsds

import (
	"slices"

	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/protocol/internal/apidstats"
	"spacegw/linkmgr/internal/session"
)

// jpssChannelNames is table SC-GND-4672 of the JPSS-2 RF ICD.
var jpssChannelNames = map[int]string{
	0: "housekeeping", 1: "ATMS science", 3: "ATMS diagnostic", 6: "CrIS science", 8: "CrIS diagnostic",
	11: "OMPS nadir science", 12: "OMPS limb science", 13: "OMPS diagnostic", 16: "VIIRS science", 18: "VIIRS diagnostic",
	21: "dwell and dump", 24: "fifth instrument", 54: "limited housekeeping", 55: "housekeeping playback",
}

// jpssChannelOf gives each instrument its science channel. The ICD does not divide OMPS's
// APIDs; that 562 and 563 are the limb sensor's is our inference.
func jpssChannelOf(apid int) int {
	if apid == 562 || apid == 563 {
		return 12
	}
	return map[string]int{"ATMS": 1, "CrIS": 6, "OMPS": 11, "VIIRS": 16, "fifth instrument": 24}[apidstats.Instrument(apid)]
}

// addInstrumentChannels puts channels like the first beside it, for a preset that lists none.
func (p *plan) addInstrumentChannels() {

	first := p.channels[0]
	if !p.jpss || !p.link.Sends || !first.streams[0].carries(session.Packets) {
		return
	}
	for apid := range int(packet.IdleAPID) {
		id := jpssChannelOf(apid)
		at := slices.IndexFunc(p.channels, func(c *channelPlan) bool { return c.id == id })
		if at < 0 {
			c := *first
			c.id, c.streams = id, []*streamPlan{{cargo: []session.Cargo{session.Packets}, pointed: true}}
			at, p.channels = len(p.channels), append(p.channels, &c)
		}
		if stream := p.channels[at].streams[0]; at > 0 {
			stream.apids = append(stream.apids, apid)
		}
	}
}
