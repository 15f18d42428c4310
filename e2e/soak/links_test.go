package soak

import (
	"fmt"
	"testing"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// promise is what one direction of a link says of the packets that it has taken.
type promise struct {
	// lossless loses none while both ends run.
	lossless bool
	// givenUp are the sender's reasons that stand for a loss. Where there are any, the
	// sender must own up to every loss, and the receiver's counts excuse none.
	givenUp []string
	// missed is the receiver's count of what never came.
	missed func(receiver *status.Link) uint64
	// packetsPerCount is the most packets that one of these counts can stand for. 1 makes the count exact.
	packetsPerCount int64
}

// packetsPerFrame is how many of the test's frames a link frame of 2 kB can touch, short of a freak run of small ones.
const packetsPerFrame = 8

// hrdlBitErrorRate seldom puts two errors in one packet: about one such pair in 32 cancels in the standard's checkword.
const hrdlBitErrorRate = 1e-7

func receiverDrops(reason string) func(*status.Link) uint64 {
	return func(receiver *status.Link) uint64 { return receiver.RX.Dropped[reason] }
}

var (
	plainOISL    = promise{missed: receiverDrops("lost_frame"), packetsPerCount: packetsPerFrame}
	oislARQ      = promise{givenUp: []string{"unacknowledged_frame", "resync"}, packetsPerCount: packetsPerFrame}
	cop1         = promise{lossless: true, givenUp: []string{"unconfirmed"}, packetsPerCount: packetsPerFrame}
	skylinkARQ   = promise{givenUp: []string{"arq_abandoned"}, packetsPerCount: 2}
	repaired     = promise{missed: receiverDrops("unrepaired"), packetsPerCount: 1}
	countedCCSDS = promise{packetsPerCount: packetsPerFrame, missed: func(receiver *status.Link) (frames uint64) {
		for _, channel := range receiver.DataLink.Channels {
			frames += channel.MissingFrames
		}
		return frames
	}}
	countedHRDL = promise{packetsPerCount: 2, missed: func(receiver *status.Link) (packets uint64) {
		for _, apid := range receiver.APIDs {
			packets += apid.MissingPackets
		}
		return packets
	}}
)

// soakLink is a link, and what it is put through. Its arrays are by the side that sends.
type soakLink struct {
	rig.Link
	title    string
	rateBps  [2]float64
	promises [2]promise
	// bitErrorRate makes its code fail now and then. A link without one runs over the cable.
	bitErrorRate [2]float64
	halfDuplex   bool
	// continuous says that its datagrams are pieces of one line. A repeated piece damages
	// that, and it is spared echoes, which would leave nothing of it.
	continuous bool
	// settableBps is what `link rate` changes, where that is not the line's rate.
	settableBps float64
	// capacity is the share of its line rate that the link carries each way, very roughly.
	capacity float64
	// holds says that it keeps what it is given while it is down.
	holds bool

	channel *rig.Process
	streams [2]*rig.Numbered
}

func both[T any](value T) [2]T { return [2]T{value, value} }

// soakLinks scales the rates, but for those that are slow already.
func soakLinks(t *testing.T, rateScale float64) []*soakLink {
	scaled := func(rateBps float64) float64 { return max(rateBps*rateScale, min(rateBps, 400e3)) }
	secured, _ := rig.SecuredLink(t, "uslp", "reliable: true", "")
	skylink, key := rig.Link{Protocol: "skylink"}, rig.NewKey(t)
	for side, identity := range []string{"GROUND", "SAT"} {
		skylink.SideKeys[side] = fmt.Sprintf("skylink: {identity: %s, key_file: %q, keep_alive: 200ms, burst_gap: 100ms, arq: {timeout: 2s}, "+
			"tdd: {min_window: 30ms, max_window: 200ms, step: 30ms, gap: 100ms, tail: 15ms, holdoff: 10ms, turnaround: 10ms}}", identity, key.Path)
	}
	link := func(title string, link rig.Link, promise promise, rateBps, bitErrorRate float64) *soakLink {
		return &soakLink{Link: link, title: title, promises: both(promise), rateBps: both(scaled(rateBps)), bitErrorRate: both(bitErrorRate), capacity: 1}
	}
	radio := link("skylink, ARQ, HMAC", skylink, skylinkARQ, 400e3, 5e-3)
	fibre := link("hrdl", rig.Link{Protocol: "hrdl"}, countedHRDL, 5e6, hrdlBitErrorRate)
	holding := link("ngslp, COP-1, hold", rig.Link{
		Protocol: "ngslp", Keys: "hold: {for: 10m, bytes: 16M}, ngslp: {fecf: crc32, channels: [{id: 0, reliable: true}]}",
	}, cop1, 5e6, 2e-6)
	commanded := func(down string) *soakLink {
		rates := [2]float64{400e3, scaled(4e6)}
		return &soakLink{
			Link: rig.CommandLink(t, down, "ethernet", rates[0], rates[1]), title: "tc, COP-1, SDLS up; " + down + " down",
			promises: [2]promise{cop1, countedCCSDS}, rateBps: rates, bitErrorRate: [2]float64{3e-4, 4e-3}, capacity: 1,
		}
	}
	card := link("hrdl, frames", rig.Link{Protocol: "hrdl", Keys: "layer: frame"}, countedHRDL, 5e6, hrdlBitErrorRate)
	radio.halfDuplex, radio.capacity, holding.holds = true, 0.15, true
	fibre.continuous, fibre.settableBps, card.settableBps = true, 95e6, 95e6
	return []*soakLink{
		link("oisl, ARQ", rig.Link{Keys: "oisl: {arq: {max_retx: 3}}"}, oislARQ, 20e6, 8e-3),
		link("oisl, serial", rig.Link{}, plainOISL, 2e6, 0),
		link("oisl, frames", rig.Link{Keys: "layer: frame"}, plainOISL, 5e6, 2e-6),
		link("ngslp, RS", rig.Link{Protocol: "ngslp", Keys: "ngslp: {coding: {rs_interleave: 4, randomize: true}}"}, countedCCSDS, 10e6, 4e-3),
		link("uslp, COP-1, SDLS", secured, cop1, 10e6, 2e-6),
		link("aos", rig.Link{Protocol: "aos"}, countedCCSDS, 5e6, 4e-3),
		link("aos, repair", rig.Link{Protocol: "aos", Keys: "repair: {overhead: 20%, span: 200ms}"}, repaired, 5e6, 4e-3),
		holding, commanded("tm"), commanded("aos"), radio, fibre, card,
	}
}
