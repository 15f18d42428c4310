// Package apidstats counts the space packets that a link receives, by APID.
package apidstats

import (
	"time"

	"spacegw/encap/packet"
	"spacegw/internal/status"
)

// Table is the counts of one link. It is not safe for concurrent use.
type Table struct {
	jpss    bool
	entries [packet.IdleAPID]*entry
}

type entry struct {
	status.APID
	nextCount uint16
	group     groupState
	// Nothing signals the format of a time code, so each is read in both.
	timeCodes uint64
	cds, cuc  span
}

type groupState uint8

const (
	betweenGroups groupState = iota
	wholeSoFar
	broken
)

// span is the range of the time codes that are valid in one format.
type span struct {
	valid       uint64
	first, last time.Time
}

// New returns an empty table. With jpss it names the instruments, and knows the
// time code of that spacecraft's hardware as well as the day segmented one.
func New(jpss bool) *Table { return &Table{jpss: jpss} }

// Observe counts a whole packet. It ignores idle and Encapsulation Packets, and
// allocates only for the first packet of an APID.
func (t *Table) Observe(spacePacket []byte) {
	e := t.count(spacePacket)
	if secondary, _, ok := packet.ParseSecondaryHeader(spacePacket); ok && e != nil {
		e.timeCodes++
		e.cds.add(secondary.Time.CDS())
		if t.jpss {
			e.cuc.add(secondary.Time.CUC())
		}
	}
}

// ObserveAt is Observe for a packet whose time the caller has read. Zero is none.
func (t *Table) ObserveAt(spacePacket []byte, at time.Time) {
	if e := t.count(spacePacket); e != nil && !at.IsZero() {
		e.timeCodes++
		e.cds.add(at, true)
	}
}

func (t *Table) count(spacePacket []byte) *entry {
	header, err := packet.ParseSpaceHeader(spacePacket)
	if err != nil || header.APID == packet.IdleAPID {
		return nil
	}
	e := t.entries[header.APID]
	if e == nil {
		e = &entry{nextCount: header.Count}
		t.entries[header.APID] = e
	}
	e.Packets++
	e.Bytes += uint64(len(spacePacket))
	switch ahead := (header.Count - e.nextCount) % packet.CountModulus; {
	case ahead >= packet.CountModulus/2:
		e.Restarts++
	case ahead > 0:
		e.Gaps++
		e.MissingPackets += uint64(ahead)
	}
	e.followGroup(header.Segment, (header.Count-e.nextCount)%packet.CountModulus == 0)
	e.nextCount = header.Count + 1
	return e
}

// followGroup counts a group when its last packet comes, or the first of the next.
func (e *entry) followGroup(segment packet.Segment, followsOn bool) {
	begins, ends := segment&packet.FirstSegment != 0, segment&packet.LastSegment != 0
	switch {
	case begins && e.group != betweenGroups:
		e.IncompleteGroups++
		fallthrough
	case begins:
		e.group = wholeSoFar
	case e.group == betweenGroups || !followsOn:
		e.group = broken
	}
	switch {
	case !ends:
		return
	case e.group == broken:
		e.IncompleteGroups++
	case !begins:
		e.Groups++
	}
	e.group = betweenGroups
}

func (s *span) add(at time.Time, valid bool) {
	if !valid {
		return
	}
	if s.valid == 0 || at.Before(s.first) {
		s.first = at
	}
	if s.valid == 0 || at.After(s.last) {
		s.last = at
	}
	s.valid++
}

// Report lists the APIDs that were seen, in order. An APID has a time span if most
// of its secondary headers are valid in one format.
func (t *Table) Report() status.APIDs {
	var report status.APIDs
	for apid := range t.entries {
		e := t.entries[apid]
		if e == nil {
			continue
		}
		row := e.APID
		row.APID = apid
		if t.jpss {
			row.Instrument = Instrument(apid)
		}
		times := e.cds
		if e.cuc.valid > times.valid {
			times = e.cuc
		}
		if times.valid > e.timeCodes/2 {
			row.SetTimes(times.first, times.last)
		}
		report = append(report, row)
	}
	return report
}

// sources is table SC-GND-4415 of the JPSS-2 RF ICD.
var sources = []struct {
	first, last int
	name        string
}{
	{0, 399, "spacecraft"},
	{450, 543, "ATMS"},
	{544, 649, "OMPS"},
	{650, 899, "VIIRS"},
	{1000, 1100, "fifth instrument"},
	{1200, 1449, "CrIS"},
	{1500, 1999, "spacecraft"},
}

// Instrument names the source of a JPSS spacecraft's APID, or is empty.
func Instrument(apid int) string {
	for _, source := range sources {
		if source.first <= apid && apid <= source.last {
			return source.name
		}
	}
	return ""
}
