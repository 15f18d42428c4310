package status

import (
	"fmt"
	"time"
)

// APIDs is a table of space packets, by APID.
type APIDs []APID

// APID counts the space packets of one application process.
type APID struct {
	APID       int    `json:"apid" metric:"label"`
	Instrument string `json:"instrument,omitempty" metric:"label"`
	Packets    uint64 `json:"packets"`
	Bytes      uint64 `json:"bytes"`
	// Gaps counts the jumps ahead in the sequence count, and MissingPackets their width.
	Gaps           uint64 `json:"gaps"`
	MissingPackets uint64 `json:"missing_packets"`
	// Restarts counts the times that it stood still or went back, which is no loss.
	Restarts         uint64 `json:"restarts"`
	Groups           uint64 `json:"groups,omitempty" help:"Groups of packets, from a first segment to a last, that arrived whole."`
	IncompleteGroups uint64 `json:"incomplete_groups,omitempty" help:"Groups of packets of which some are known to be missing."`
	// The earliest and the latest time in the packets' secondary headers, if they have one.
	FirstTime   string  `json:"first_time,omitempty"`
	LastTime    string  `json:"last_time,omitempty"`
	SpanSeconds float64 `json:"span_seconds,omitempty"`
}

// SetTimes fills in the time span.
func (a *APID) SetTimes(first, last time.Time) {
	const layout = "2006-01-02T15:04:05.000Z"
	a.FirstTime, a.LastTime = first.UTC().Format(layout), last.UTC().Format(layout)
	a.SpanSeconds = last.Sub(first).Seconds()
}

func (table APIDs) writeText(t *Text) {
	if len(table) == 0 {
		return
	}
	var named, restarted, timed, grouped bool
	for _, a := range table {
		named, restarted, timed = named || a.Instrument != "", restarted || a.Restarts > 0, timed || a.FirstTime != ""
		grouped = grouped || a.Groups+a.IncompleteGroups > 0
	}
	header, rows := []string{}, make([][]string, len(table))
	column := func(shown bool, title string, cell func(APID) string) {
		if !shown {
			return
		}
		header = append(header, title)
		for i, a := range table {
			rows[i] = append(rows[i], cell(a))
		}
	}
	column(true, "APID", func(a APID) string { return fmt.Sprint(a.APID) })
	column(named, "instrument", func(a APID) string { return a.Instrument })
	column(true, "packets", func(a APID) string { return fmt.Sprint(a.Packets) })
	column(true, "bytes", func(a APID) string { return fmt.Sprint(a.Bytes) })
	column(true, "gaps", func(a APID) string { return fmt.Sprint(a.Gaps) })
	column(true, "missing", func(a APID) string { return fmt.Sprint(a.MissingPackets) })
	column(restarted, "restarts", func(a APID) string { return fmt.Sprint(a.Restarts) })
	column(timed, "from", func(a APID) string { return a.FirstTime })
	column(timed, "seconds", func(a APID) string {
		if a.FirstTime == "" {
			return ""
		}
		return fmt.Sprintf("%.3f", a.SpanSeconds)
	})
	column(grouped, "groups", func(a APID) string { return fmt.Sprint(a.Groups) })
	column(grouped, "incomplete", func(a APID) string { return fmt.Sprint(a.IncompleteGroups) })
	t.Table(header, rows)
}
