package oislsession

import (
	"time"

	"spacegw/encap/oisl"
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

type rangingSettings struct{}

func readRanging(*config.Section) rangingSettings { return rangingSettings{} }

// ranger puts the time into headers.
type ranger struct{}

func newRanger(*plan, rangingSettings, session.Env) *ranger { return new(ranger) }

func (r *ranger) stamp(now time.Time, h *oisl.Header) {
	const gpsLeadSeconds = 18 // over UTC, since 2017
	h.Sent = oisl.Timestamp{Seconds: uint8((now.Unix()%60 + 60 + gpsLeadSeconds) % 60), Picoseconds: uint64(now.Nanosecond()) * 1000}
}

func (r *ranger) heard(instant, *oisl.Header, hwio.Stamp) {}
func (r *ranger) receivePNT(instant, []byte)              {}
func (r *ranger) nextPNT(instant) []byte                  { return nil }
func (r *ranger) deadline() instant                       { return never }
func (r *ranger) interrupt()                              {}
func (r *ranger) report(time.Time, *status.Link)          {}
