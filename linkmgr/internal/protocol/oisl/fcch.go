package oisl

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	fastPeriod = 10 * time.Millisecond
	// powerLife is how long a controller's reading stands for the present power.
	powerLife      = 2 * time.Second
	mostIrradiance = 1e9
)

type reportSettings struct {
	send               bool
	minPower, maxPower irradiance
}

func readReports(section *config.Section, lineBps float64) reportSettings {
	keys, required := section.Section("reports"), requiredPower(lineBps)
	s := reportSettings{
		send:     keys.Bool("send", true),
		minPower: keys.Float("min_power_uw_m2", required, 0.001, mostIrradiance),
		maxPower: keys.Float("max_power_uw_m2", 10*required, 0.001, mostIrradiance),
	}
	if s.minPower > s.maxPower {
		keys.Errorf("min_power_uw_m2", "is %g, above max_power_uw_m2 at %g; lower the one or raise the other", s.minPower, s.maxPower)
	}
	return s
}

// tally is the receiver's running totals at one moment.
type tally struct {
	errors, corrected, syncLosses uint64
	locked                        bool
}

// lockedSince reports whether sync has held for a whole period.
func (t tally) lockedSince(before tally) bool {
	return before.locked && t.locked && t.syncLosses == before.syncLosses
}

// reporter runs the fast control channel (section 2.6.3.3.5).
type reporter struct {
	own, far messages
	waiting  uint8 // a bit for each of own that is still to be sent
	turn     uint8 // the opcode to try next
	sentFast bool  // the last message was the fast report

	fastAt, secondAt instant // when the next reports are due
	atFast, atSecond tally   // when the last ones were

	crcErrors uint64 // of frames that the line decoder took for good
	silences  uint64 // losses of the far end that the line decoder did not count
	alive     bool

	power   irradiance
	powerAt instant // never without a reading
	// The sums over this second's readings.
	readings, powerSum, powerSquares float64
}

func (t *terminal) initReporter() {
	r := &t.reports
	r.fastAt, r.secondAt, r.powerAt = never, never, never
	if t.plan.link.Mode == session.Live {
		r.fastAt, r.secondAt = 0, t.nextWholeSecond() // the first frame says that nothing is heard yet
	}
}

// nextWholeSecond stands in for the 1 PPS. It keeps clear of the one just handled.
func (t *terminal) nextWholeSecond() instant {
	wait := time.Second - time.Duration(t.wall.Nanosecond())
	if wait < stallAllowance {
		wait += time.Second
	}
	return t.now + wait
}

func (r *reporter) nextDue() instant { return min(r.fastAt, r.secondAt) }

// needsFrame reports whether an unpaced line should send for the reports' sake. Without a
// power to give, the fast one waits for a frame that leaves anyway, so that an idle link can sleep.
func (r *reporter) needsFrame(now instant) bool {
	return r.waiting&^(1<<opPowerFast) != 0 || r.waiting != 0 && r.hasPower(now)
}

// next returns the message for a frame. The fast report goes first, but on a slow
// line it leaves every other frame to the rest, which take turns.
func (r *reporter) next() oisl.FCCH {
	const fast = 1 << opPowerFast
	opcode, others := uint8(opPowerFast), r.waiting&^fast
	switch {
	case r.waiting == 0:
		return oisl.NoFCCH()
	case others != 0 && (r.sentFast || r.waiting&fast == 0):
		for others&(1<<r.turn) == 0 {
			r.turn = (r.turn + 1) % opcodes
		}
		opcode, r.turn = r.turn, (r.turn+1)%opcodes
	}
	r.waiting, r.sentFast = r.waiting&^(1<<opcode), opcode == opPowerFast
	return oisl.FCCH{Opcode: opcode, Payload: r.own.payload[opcode]}
}

func (r *reporter) notePower(now instant, power irradiance) {
	if !r.hasPower(now) {
		r.fastAt = max(r.fastAt, now) // the reports that an idle link slept through are not owed
	}
	r.power, r.powerAt = power, now
	r.readings, r.powerSum, r.powerSquares = r.readings+1, r.powerSum+power, r.powerSquares+power*power
}

func (r *reporter) hasPower(now instant) bool {
	return r.powerAt != never && now-r.powerAt <= powerLife
}

func (t *terminal) post(opcode uint8, payload uint16) {
	t.reports.own.record(t.now, oisl.FCCH{Opcode: opcode, Payload: payload})
	if t.plan.reports.send {
		t.reports.waiting |= 1 << opcode
	}
}

func (t *terminal) tally() tally {
	r, line := &t.reports, &t.counters.Line
	decoderLocked := line.Locked || line.SyncLosses == 0
	alive := t.liveness.Alive(t.wall)
	if r.alive && !alive && decoderLocked {
		r.silences++ // a decoder that is given no bits at all notices nothing
	}
	r.alive = alive
	return tally{
		errors: line.Uncorrectable + r.crcErrors, corrected: line.Corrected,
		syncLosses: line.SyncLosses + r.silences, locked: alive && decoderLocked,
	}
}

// takeReports makes the reports that are due.
func (t *terminal) takeReports() {
	r, totals := &t.reports, t.tally()
	if t.now >= r.fastAt {
		var steps uint64
		if r.hasPower(t.now) {
			steps = uint64(math.Round(r.power / fastStep))
		}
		t.post(opPowerFast, withLock(steps, totals.lockedSince(r.atFast)))
		// A short stall is made up for, which keeps the rate at 100 a second.
		r.fastAt, r.atFast = max(r.fastAt+fastPeriod, t.now-stallAllowance), totals
	}
	if t.now >= r.secondAt {
		t.postSecond(totals, r.atSecond)
		r.secondAt, r.atSecond = t.nextWholeSecond(), totals
	}
}

func (t *terminal) postSecond(totals, before tally) {
	r, settings := &t.reports, &t.plan.reports
	t.post(opCRCErrors, uint16(min(totals.errors-before.errors, math.MaxUint16)))
	t.post(opCorrected, uint16(min(totals.corrected-before.corrected, math.MaxUint16)))
	t.post(opSync, withLock(totals.syncLosses-before.syncLosses, totals.lockedSince(before)))
	t.post(opSensitivity, levelOf(settings.minPower)<<8|levelOf(settings.maxPower))
	t.post(opCapabilities, standardVersion)
	r.waiting &^= 1 << opPowerSlow
	if r.hasPower(t.now) {
		mean, variance := r.power, 0.0
		if r.readings > 0 {
			mean = r.powerSum / r.readings
			variance = max(0, r.powerSquares/r.readings-mean*mean)
		}
		t.post(opPowerSlow, levelOf(mean)<<8|levelOf(math.Sqrt(variance)))
	}
	r.readings, r.powerSum, r.powerSquares = 0, 0, 0
}

// reportLife allows for two reports in a row that are lost. On a slow line each waits for its turn.
func (t *terminal) reportLife() time.Duration {
	return 3*max(time.Second, 2*opcodes*t.rx.continuity.frameTime) + time.Second/2
}

// reportViews puts the two ends' reports side by side.
func (t *terminal) reportViews(link *status.Link) {
	life := t.reportLife()
	if t.plan.link.Mode != session.Live {
		life = never
	}
	required := requiredPower(t.plan.lineBps())
	local, remote := t.reports.own.view(t.now, life, required), t.reports.far.view(t.now, life, required)
	link.OISL.Local, link.OISL.Remote = local, remote
	link.Warnings = appendPowerWarning(link.Warnings, "this end", local)
	link.Warnings = appendPowerWarning(link.Warnings, "the far end", remote)
}

func appendPowerWarning(warnings []string, who string, v *status.OISLView) []string {
	if v == nil || v.MinPower == nil {
		return warnings
	}
	switch power := cmp.Or(v.MeanPower, v.Power); {
	case power == nil:
	case *power < *v.MinPower:
		return append(warnings, fmt.Sprintf("%s receives %.3g µW/m² and needs %.3g; check the pointing, or send more power",
			who, *power, *v.MinPower))
	case *power > *v.MaxPower && *v.MaxPower < levelZero: // the top of the scale stands for any higher limit
		return append(warnings, fmt.Sprintf("%s receives %.3g µW/m² and permits %.3g; send less power", who, *power, *v.MaxPower))
	}
	return warnings
}
