package oisl

import (
	"fmt"
	"math"
	"time"

	"spacegw/encap/oisl"
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/internal/leap"
	"spacegw/linkmgr/internal/session"
	"spacegw/pnt"
)

const (
	// slotsPerPNT keeps MGMT frames from taking more than a twentieth of a slow line.
	slotsPerPNT = 20
	// staleIntervals is how many measurements may be missed before the range is not valid.
	staleIntervals = 4
	dropBadPNT     = "bad_pnt_payload"
)

// stampAccuracySeconds bounds the constant error of each source's stamps. The modem's is
// what section 2.6.3.7.8.1 demands of a terminal.
var stampAccuracySeconds = [...]float64{
	hwio.StampUser: 100e-6, hwio.StampKernel: 20e-6, hwio.StampNIC: 1e-6, hwio.StampModem: 10e-9,
}

// rangingSettings are the keys under oisl.ranging.
type rangingSettings struct {
	rateHz                     float64       // of MGMT frames; 0 sends none
	txDelayPicos, rxDelayPicos int64         // between the stamp and the aperture
	accuracySeconds            float64       // 0 leaves it to the source
	leapSeconds                int           // where the kernel does not know
	firstOrder                 oisl.BitOrder // of MGMT payloads, until the far end's is known
	fixedOrder                 bool
}

func readRanging(section *config.Section) rangingSettings {
	const maxDelayNanos = 1e9
	s := section.Section("ranging")
	picos := func(key string) int64 {
		return int64(math.Round(1000 * s.Float(key, 0, -maxDelayNanos, maxDelayNanos)))
	}
	settings := rangingSettings{
		rateHz:          readReportRate(s, 1),
		txDelayPicos:    picos("tx_delay_ns"),
		rxDelayPicos:    picos("rx_delay_ns"),
		accuracySeconds: s.Float("accuracy_ns", 0, 0.001, maxDelayNanos) / 1e9,
		leapSeconds:     s.Int("leap_seconds", pnt.DefaultLeapSeconds, 0, 127),
	}
	order := config.Choice(s, "bit_order", "auto", "auto", "lsb", "msb")
	if settings.fixedOrder = order != "auto"; order == "msb" {
		settings.firstOrder = oisl.MSBFirst
	}
	return settings
}

func readReportRate(s *config.Section, fallback float64) float64 {
	rateHz := s.Float("rate_hz", fallback, 0, 10)
	if rateHz > 0 && rateHz < 1 {
		s.Errorf("rate_hz", "is %g; give 1 to 10, or 0 to send no MGMT frames", rateHz)
	}
	return rateHz
}

// ranger measures the range (section 2.6.3.7.8). ranging_stamps.go has its work on each header.
type ranger struct {
	rangingSettings
	twoWay   bool
	counters *session.Counters
	start    time.Time
	interval time.Duration // between MGMT frames
	// slowInterval is a second, or what takes its place on a slow line.
	slowInterval time.Duration
	leap         *leap.Seconds

	departures
	arrivals
	solver pnt.Ranger

	// The latest inbound frame that the solver took, which the next MGMT frame reports.
	echo     oisl.PNT
	received pnt.Time
	echoAt   instant
	// The sources of the latest inbound stamp, and of the latest frame that the far end reported.
	rxSource, txSource hwio.StampSource
	pntAt              instant // when the next MGMT frame is due
	payload            [oisl.PNTBytes]byte
	far                oisl.PNT // the far end's latest
	farAt              instant
	order              oisl.BitOrder
	otherOrderAt       instant // when a report last came in the order that the settings rule out

	seen         uint64 // the solver's count
	measurements uint64
	measuredAt   instant // the instant that the latest describes
	source       hwio.StampSource
}

func newRanger(p *plan, settings rangingSettings, env session.Env) *ranger {
	r := &ranger{
		rangingSettings: settings, twoWay: p.twoWay(), counters: env.Counters, start: env.Start,
		leap: leap.New(settings.leapSeconds, p.link.Mode), order: settings.firstOrder,
	}
	r.pace(p, settings.rateHz)
	r.interrupt()
	return r
}

// pace sets how often MGMT frames go on a plan's line.
func (r *ranger) pace(p *plan, rateHz float64) {
	r.rateHz, r.interval, r.slowInterval = rateHz, 0, max(time.Second, p.airtime(slotsPerPNT))
	if rateHz > 0 {
		r.interval = max(time.Duration(float64(time.Second)/rateHz), p.airtime(slotsPerPNT))
	} else {
		r.pntAt = never
	}
}

func (r *ranger) interrupt() {
	r.restart()
	r.probing, r.owed, r.arrivals = false, false, arrivals{followedAt: never}
	r.pntAt, r.farAt, r.otherOrderAt = never, never, never
}

// restart forgets what was measured.
func (r *ranger) restart() {
	r.solver.Reset()
	r.seen, r.echoAt, r.measuredAt = 0, never, never
}

// fresh reports whether something happened, and not too long ago.
func (r *ranger) fresh(now, at instant) bool {
	return at != never && now-at <= staleIntervals*r.slowInterval
}

func (r *ranger) accuracy(source hwio.StampSource) float64 {
	if r.accuracySeconds > 0 {
		return r.accuracySeconds
	}
	return stampAccuracySeconds[source]
}

// inbound takes the two stamps of a frame from the far end.
func (r *ranger) inbound(now instant, sent oisl.Timestamp, stamp hwio.Stamp) {
	received := r.gps(stamp).AddPicos(-r.rxDelayPicos)
	if r.solver.Inbound(pnt.MinuteTime(sent), received, r.accuracy(stamp.Source)) {
		r.echo.Sent, r.echo.Received, r.echoAt = sent, oisl.Timestamp(received.InMinute()), now
		r.received, r.rxSource = received, stamp.Source
		if r.pntAt == never && r.interval > 0 {
			// The far end needs a few frames before and after the one that is reported.
			r.pntAt = now + r.slowInterval/2
		}
	}
	r.noteMeasurement()
}

func (r *ranger) receivePNT(now instant, payload []byte) {
	if !holdsReport(payload) {
		return
	}
	report, ok := r.readReport(now, payload)
	if !ok {
		return
	}
	r.far, r.farAt = report, now
	left, found := r.departureOf(report.Sent)
	if !found {
		return
	}
	r.txSource = left.source
	accuracy := r.accuracy(r.txSource)
	if r.txSource < r.rxSource { // the configured accuracy is not that of the host's clock
		accuracy = max(accuracy, stampAccuracySeconds[r.txSource])
	}
	// The outbound leg makes half of the range.
	r.solver.Outbound(left.at, pnt.MinuteTime(report.Received), accuracy+left.doubtSeconds/2)
	r.noteMeasurement()
}

func (r *ranger) noteMeasurement() {
	m, count := r.solver.Latest()
	if count > r.seen {
		r.measurements += count - r.seen
		age := time.Duration(max(r.received.Sub(m.At), 0) * float64(time.Second))
		r.measuredAt, r.source = r.echoAt-age, min(r.rxSource, r.txSource)
	} else if count < r.seen { // a clock has stepped
		r.measuredAt, r.echoAt = never, never
	}
	r.seen = count
}

func (r *ranger) deadline() instant { return r.pntAt }

// nextPNT returns a MGMT payload if one is due. It is valid until the next one.
func (r *ranger) nextPNT(now instant) []byte {
	if now < r.pntAt {
		return nil
	}
	if r.echoAt == never || now-r.echoAt > r.slowInterval {
		r.pntAt = never // until the far end is heard again
		return nil
	}
	r.pntAt = max(r.pntAt+r.interval, now+r.interval/2)
	report := r.echo
	if m, _ := r.solver.Latest(); r.fresh(now, r.measuredAt) && m.Meters >= -m.UncertaintyMeters {
		report.RangeValid, report.RangeMeters = true, m.Meters
		report.RangeSeconds, report.RangePicoseconds = uint32(m.At.Seconds), uint64(m.At.Picos)
	}
	report.PutIn(r.payload[:], r.order)
	return r.payload[:]
}

func (r *ranger) report(wall time.Time, link *status.Link) {
	now, out := wall.Sub(r.start), &link.Range
	out.Measurements, out.ClockSteps, out.Source = r.measurements, r.solver.Steps(), r.rxSource.String()
	if r.interval > 0 {
		out.ReportsHz = float64(time.Second) / float64(r.interval)
	}
	if r.fresh(now, r.farAt) {
		out.BitOrder = orderNames[r.order]
	}
	if r.fresh(now, r.farAt) && r.far.RangeValid {
		out.FarMeters = r.far.RangeMeters
	}
	if r.measuredAt != never {
		m, _ := r.solver.Latest()
		out.Meters, out.UncertaintyMeters = m.Meters, m.UncertaintyMeters
		out.RateMps, out.RateUncertaintyMps = m.RateMps, m.RateUncertaintyMps
		out.ClockOffsetNs, out.Source = 1e9*m.ClockOffsetSeconds, r.source.String()
		out.Time, out.GPSTime = m.At.UTC(r.leap.Latest()).Format(status.RangeTimeLayout), m.At.String()
		out.AgeSeconds = (now - r.measuredAt).Seconds()
	}
	out.Message = r.whyNoRange(now, out)
	out.Valid = out.Message == ""
}

func (r *ranger) whyNoRange(now instant, out *status.Range) string {
	measured := r.fresh(now, r.measuredAt)
	switch {
	case !r.twoWay:
		return "ranging needs a link that both sends and receives"
	case measured && out.Meters < -out.UncertaintyMeters:
		return fmt.Sprintf("the range comes out as %.1f m; lower tx_delay_ns or rx_delay_ns under oisl.ranging", out.Meters)
	case measured:
		return ""
	case r.unstamped:
		return "frames arrive without timestamps; check that the modem reports them, or set modem.timestamps to auto"
	case !r.fresh(now, r.echoAt):
		return "no timestamps arrive from the far end"
	case r.fresh(now, r.otherOrderAt):
		return r.wrongOrderMessage()
	case !r.fresh(now, r.farAt):
		return "waiting for the far end's MGMT frames; it must hear this end, and have oisl.ranging.rate_hz above 0"
	default:
		return "waiting for steady timestamps, as after a start, a fade or a step of either clock"
	}
}
