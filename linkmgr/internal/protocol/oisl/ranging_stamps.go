package oisl

import (
	"time"

	"spacegw/encap/oisl"
	"spacegw/hwio"
	"spacegw/pnt"
)

// A header is written before its frame leaves, so most headers foretell their own time
// (TS-applies 0). The frame after a probe gives the probe's measured time instead
// (TS-applies 1). A far end that does the same is ranged by its measured times alone. Every
// MGMT frame is a probe, and its header has its own time.

const (
	// sampleInterval thins out a far end's stamps. It is a little less than the time between probes.
	sampleInterval = 40 * time.Millisecond
	// keptProbes reaches back to a frame whose report was resent a few times.
	keptProbes = 256
)

func (t *terminal) Schedule(ahead time.Duration) { t.ranging.ahead = ahead }
func (t *terminal) Probe(due bool) bool          { return t.ranging.probe(due) }
func (t *terminal) Departed(stamp hwio.Stamp)    { t.ranging.departed(stamp) }

// departures is the state of the stamps that are sent.
type departures struct {
	ahead time.Duration // of the next frame's slot
	wall  time.Time     // of the latest frame; a batch shares it
	clock pnt.Time      // wall, at the aperture and by the clock that stamps
	// skewSeconds is how much later than its slot the latest probe left, by a clock that is not the host's.
	skewSeconds float64
	foretold    pnt.Time // for the latest frame
	slot        pnt.Time // the same, had it been free to run backwards

	// The latest frame, whether it was the first with its number, and the newest number.
	txfn, newest oisl.FrameNumber
	first        bool
	started      bool

	management bool // the latest frame is one

	probing, owed bool
	probes        [keptProbes]probe
	latestProbe   int
	handoffs      handoffLog
}

// probe is a frame whose departure was measured.
type probe struct {
	left, foretold oisl.Timestamp
	lateSeconds    float64 // than foretold
	source         hwio.StampSource
}

func (r *ranger) gps(stamp hwio.Stamp) pnt.Time {
	return pnt.FromUTC(time.Unix(0, stamp.UnixNanos), r.leap.Latest()).AddPicos(int64(stamp.Picos))
}

// stamp fills in the time of a header whose TXFN is final.
func (r *ranger) stamp(now time.Time, h *oisl.Header) {
	d := &r.departures
	if now != d.wall { //nolint:staticcheck // Identity is meant, and is cheaper than Equal.
		d.wall, d.clock = now, pnt.FromUTC(now, r.leap.At(now)).AddPicos(r.txDelayPicos)
		if d.skewSeconds != 0 {
			d.clock = d.clock.Add(d.skewSeconds)
		}
	}
	d.slot = d.clock.AddPicos(1000 * int64(d.ahead))
	// A far end may take time that runs backwards for a restart, so only a step of the clock does.
	// It moves on by a picosecond at least, so that a far end's report names one frame.
	if back := d.foretold.Sub(d.slot); back < 0 || back > 0.1 {
		d.foretold = d.slot
	} else {
		d.foretold = d.foretold.AddPicos(1)
	}
	h.Sent, d.management = oisl.Timestamp(d.foretold.InMinute()), h.Type == oisl.Management
	if d.handoffs.batches != nil {
		d.handoffs.note(h.Sent, now.Add(d.ahead))
	}
	// Only by the numbers can the far end be sure that no frame was lost in between.
	if d.owed && h.TXFN == d.txfn+1 && !d.management {
		h.Sent, h.SentApplies = d.probes[d.latestProbe].left, 1
	}
	d.owed, d.txfn, d.first = false, h.TXFN, !d.started || int16(h.TXFN-d.newest) > 0
	if d.first {
		d.newest, d.started = h.TXFN, true
	}
}

// probe takes no resent frame in its turn, which the far end could not tell from its first copy.
func (r *ranger) probe(due bool) bool {
	r.probing = r.twoWay && (due && r.first || r.management)
	return r.probing
}

func (r *ranger) departed(stamp hwio.Stamp) {
	d := &r.departures
	measured := d.probing && stamp.Source != hwio.StampNone
	if d.owed, d.probing = measured && d.first, false; !measured {
		return
	}
	left := r.gps(stamp).AddPicos(r.txDelayPicos)
	d.latestProbe = (d.latestProbe + 1) % keptProbes
	d.probes[d.latestProbe] = probe{
		left: oisl.Timestamp(left.InMinute()), foretold: oisl.Timestamp(d.foretold.InMinute()),
		lateSeconds: left.Sub(d.foretold), source: stamp.Source,
	}
	if d.skewSeconds += left.Sub(d.slot); stamp.Source < hwio.StampNIC {
		d.skewSeconds = 0
	}
	d.wall = time.Time{}
}

// arrivals is the state of the stamps that are received.
type arrivals struct {
	// recent are the latest frames, at their numbers modulo 8. run is how many of them
	// came in a row, each numbered after the one before.
	recent    [8]hwio.Stamp
	latest    oisl.FrameNumber
	run       int
	unstamped bool
	// ownTime is the latest header's time, if that was its own.
	ownTime    oisl.Timestamp
	hasOwnTime bool

	farClock   oisl.Timestamp // the latest header's time
	followedAt instant        // when a header last gave the time of an earlier frame
	sampleAt   instant        // when the next stamp is wanted
}

// heard takes every good header. Where a measured time stands among foretold ones, it
// replaces that by the one before, so that the caller sees times from one source.
func (r *ranger) heard(now instant, h *oisl.Header, stamp hwio.Stamp) {
	if !r.twoWay {
		return
	}
	a, sent, back := &r.arrivals, h.Sent, oisl.FrameNumber(h.SentApplies)
	if h.TXFN != a.latest+1 {
		a.run = 0
	}
	a.latest, a.run, a.unstamped = h.TXFN, min(a.run+1, len(a.recent)), stamp.Source == hwio.StampNone
	a.recent[h.TXFN%8], a.farClock = stamp, sent

	if back == 0 {
		a.ownTime, a.hasOwnTime = sent, true
		if r.fresh(now, a.followedAt) {
			return
		}
	} else {
		if a.hasOwnTime {
			h.Sent, a.hasOwnTime = a.ownTime, false
		}
		if !r.fresh(now, a.followedAt) {
			r.restart() // what came before was only foretold
			a.sampleAt = now
		}
		a.followedAt = now
	}
	if stamp = a.recent[(h.TXFN-back)%8]; now >= a.sampleAt && int(back) < a.run && stamp.Source != hwio.StampNone {
		a.sampleAt = now + sampleInterval
		r.inbound(now, sent, stamp)
	}
}
