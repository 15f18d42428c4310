package hrdl

import (
	"cmp"
	"maps"
	"slices"

	"spacegw/encap"
	"spacegw/encap/hrdl"
	"spacegw/internal/status"
)

// So many breaches of each paragraph are listed; all are counted.
const (
	listedInRecording = 1000
	listedLive        = 3
)

// audit collects what a line does against the rules, and measures its data rate.
type audit struct {
	listed int
	// skipped is a paragraph that cannot be judged here.
	skipped string
	// timed says that the frames' places are those of the line.
	timed    bool
	breaches []status.HRDLBreach
	counts   map[string]uint64

	// The rate is that of the frames before the last, from the first one's start to the last one's.
	firstBit, lastBit int64
	dataBytes         int64
	lastBytes         int
}

func (a *audit) record(bit int64, b *encap.Breach) {
	if b.Paragraph == a.skipped {
		return
	}
	if a.counts[b.Paragraph]++; a.counts[b.Paragraph] <= uint64(a.listed) {
		a.breaches = append(a.breaches, status.HRDLBreach{Paragraph: b.Paragraph, Byte: bit / 8, Bit: bit, Text: b.Text})
	}
}

func (a *audit) measure(frame encap.Frame) {
	if a.lastBytes == 0 || frame.StartBit <= a.lastBit { // the modem was opened again
		a.firstBit, a.dataBytes, a.lastBytes = frame.StartBit, 0, 0
	}
	a.dataBytes += int64(a.lastBytes)
	a.lastBit, a.lastBytes = frame.StartBit, len(frame.Data)
}

func (a *audit) report(out *status.HRDL) {
	out.BreachCounts, out.Breaches = maps.Clone(a.counts), slices.Clone(a.breaches)
	slices.SortStableFunc(out.Breaches, func(a, b status.HRDLBreach) int { return cmp.Compare(a.Bit, b.Bit) })
	if a.timed && a.lastBit > a.firstBit {
		out.DataRateBps = hrdl.LineBps * 8 * float64(a.dataBytes) / float64(a.lastBit-a.firstBit)
	}
}
