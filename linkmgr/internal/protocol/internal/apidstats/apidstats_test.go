package apidstats

import (
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/encap/packet"
	"spacegw/internal/status"
)

var start = time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)

func timed(apid packet.APID, count int, code packet.TimeCode) []byte {
	header := packet.SpaceHeader{Secondary: true, APID: apid, Segment: packet.Unsegmented, Count: uint16(count), DataBytes: len(code)}
	return packet.SecondaryHeader{Time: code}.Append(header.Append(nil))
}

func TestWrapsAndResetsAreNoLoss(t *testing.T) {
	for _, c := range []struct {
		counts                  []int
		gaps, missing, restarts uint64
	}{
		{counts: []int{16382, 16383, 0, 1}},
		{counts: []int{16382, 2, 3, 5}, gaps: 2, missing: 4},
		{counts: []int{5000, 5001, 0, 1}, restarts: 1},
		{counts: []int{7, 7, 8}, restarts: 1},
	} {
		table := New(false)
		for _, count := range c.counts {
			table.Observe(timed(5, count, packet.TimeCode{2: 0xFF}))
		}
		packets := uint64(len(c.counts))
		want := status.APID{APID: 5, Packets: packets, Bytes: 14 * packets, Gaps: c.gaps, MissingPackets: c.missing, Restarts: c.restarts}
		if got := table.Report(); !slices.Equal(got, status.APIDs{want}) {
			t.Errorf("%v: %+v", c.counts, got)
		}
	}
}

func TestTableNamesInstrumentsAndReadsEitherTimeCode(t *testing.T) {
	table := New(true)
	for n, offset := range []time.Duration{time.Second, 0, 2500 * time.Millisecond} {
		table.Observe(timed(826, n, packet.CDS(start.Add(offset))))
		table.Observe(timed(0, n, packet.CUC(start.Add(2*offset))))
	}
	table.Observe(timed(826, 5, packet.TimeCode{255, 255, 255, 255, 255, 255, 255, 255}))
	table.Observe(packet.SpaceHeader{APID: 2000, DataBytes: 1}.Append(nil))
	table.Observe(timed(packet.IdleAPID, 0, packet.TimeCode{}))
	table.Observe([]byte{0xFD, 8, 1, 2, 3, 4, 5, 6})
	const want = `
  APID  instrument  packets  bytes  gaps  missing  from                      seconds
     0  spacecraft        3     42     0        0  2024-03-01T12:00:00.000Z    5.000
   826  VIIRS             4     56     1        2  2024-03-01T12:00:00.000Z    2.500
  2000                    1      6     0        0
`
	if got := (&status.Decoded{Detail: status.Detail{APIDs: table.Report()}}).Text(); !strings.HasSuffix(got, want) {
		t.Errorf("got\n%swant%s", got, want)
	}
}

func TestObserveDoesNotAllocate(t *testing.T) {
	table, p := New(true), timed(826, 0, packet.CDS(start))
	if allocations := testing.AllocsPerRun(100, func() { table.Observe(p) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestGroupsAreWholeOrIncomplete(t *testing.T) {
	// A letter is a first, middle, last or unsegmented packet, and a dot one that is lost.
	for packets, want := range map[string][2]uint64{
		"fmmlufl": {2, 0}, "mlfml": {1, 1}, "fm.mlfl": {1, 1}, "fm.fml": {1, 1}, ".m.mlu": {0, 1}, "fmu": {0, 1}, "fl.fm": {1, 0},
	} {
		table := New(true)
		for count, letter := range packets {
			if segment := strings.IndexRune("mflu", letter); segment >= 0 {
				table.Observe(packet.SpaceHeader{APID: 800, Segment: packet.Segment(segment), Count: uint16(count), DataBytes: 1}.Append(nil))
			}
		}
		if got := table.Report()[0]; [2]uint64{got.Groups, got.IncompleteGroups} != want {
			t.Errorf("%s: %+v", packets, got)
		}
	}
}
