package oisl

import (
	"bytes"
	"fmt"
	"math"

	"spacegw/encap/oisl"
	"spacegw/linkmgr/internal/session"
)

// The standard numbers the bits of a MGMT payload, and does not say from which end of a byte.
// Read in the wrong order, a report's times are mostly not those of the last few seconds.

var orderNames = [...]string{oisl.LSBFirst: "lsb", oisl.MSBFirst: "msb"}

func otherOrder(order oisl.BitOrder) oisl.BitOrder { return oisl.LSBFirst + oisl.MSBFirst - order }

// holdsReport is false for a MGMT payload that has only other content.
func holdsReport(payload []byte) bool {
	var zeros [oisl.PNTBytes]byte
	return !bytes.HasPrefix(payload, zeros[:])
}

// ageSeconds is how far a time lies from now on the same clock. It is before now, unless now
// is from a header, whose time may be a little early.
func ageSeconds(t, now oisl.Timestamp) float64 {
	const earlyPicos = 0.2e12
	return math.Abs(float64(picosBetween(markOf(t), (markOf(now)+earlyPicos)%picosPerMinute)-earlyPicos)) / 1e12
}

// reading is a MGMT payload in one order.
type reading struct {
	oisl.PNT
	wellFormed, recent bool
}

func (r *ranger) read(payload []byte, order oisl.BitOrder) (m reading) {
	m.PNT, m.wellFormed = oisl.ParsePNTIn(payload, order)
	m.recent = m.wellFormed && max(ageSeconds(m.Sent, oisl.Timestamp(r.foretold.InMinute())), ageSeconds(m.Received, r.farClock)) < longestRoundTrip.Seconds()
	return m
}

// readReport settles the far end's order, and keeps to it for as long as its reports fit that.
func (r *ranger) readReport(now instant, payload []byte) (report oisl.PNT, ok bool) {
	own, other := r.read(payload, r.order), r.read(payload, otherOrder(r.order))
	switch {
	case !r.twoWay: // no time of ours can tell
		ok = own.wellFormed || other.wellFormed
	case own.recent && (!other.recent || r.fixedOrder && !r.fresh(now, r.otherOrderAt) || r.fresh(now, r.farAt) || r.probeNamed(own.Sent) != nil):
		return own.PNT, true
	case other.recent && (!own.recent || r.probeNamed(other.Sent) != nil):
		if r.fixedOrder {
			r.otherOrderAt = now
			break
		}
		r.order = otherOrder(r.order)
		return other.PNT, true
	case own.recent:
		ok = true // both fit; the next report will tell
	}
	if !ok {
		r.counters.RX.Dropped.Count(dropBadPNT)
	}
	return report, false
}

func (r *ranger) wrongOrderMessage() string {
	return fmt.Sprintf("the far end's MGMT frames have the other bit order; set oisl.ranging.bit_order to %s or auto", orderNames[otherOrder(r.order)])
}

// describePNT gives the fields of Table 2-14, in the order in which the report is younger than its header.
func (s *rangingSettings) describePNT(h *oisl.Header, frame []byte) []session.Field {
	order, payload := s.firstOrder, oisl.Payload(frame)
	report, ok := oisl.ParsePNTIn(payload, order)
	if other, fits := oisl.ParsePNTIn(payload, otherOrder(order)); fits && !s.fixedOrder &&
		(!ok || ageSeconds(other.Received, h.Sent) < ageSeconds(report.Received, h.Sent)) {
		report, ok, order = other, true, otherOrder(order)
	}
	if greeting := parseHello(h.Type, frame); !ok || !holdsReport(payload) || greeting.has(helloAlone) {
		return nil
	}
	fields := []session.Field{
		{Name: "bit_order", Value: orderNames[order]},
		{Name: "rx_phy_seconds", Value: report.Received.Seconds}, {Name: "rx_phy_picoseconds", Value: report.Received.Picoseconds},
		{Name: "tx_phy_seconds", Value: report.Sent.Seconds}, {Name: "tx_phy_picoseconds", Value: report.Sent.Picoseconds},
		{Name: "range_valid", Value: report.RangeValid},
	}
	if report.RangeValid {
		fields = append(fields, session.Field{Name: "range_meters", Value: report.RangeMeters},
			session.Field{Name: "range_seconds", Value: report.RangeSeconds}, session.Field{Name: "range_picoseconds", Value: report.RangePicoseconds})
	}
	return fields
}
