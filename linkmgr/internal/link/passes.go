package link

import (
	"cmp"
	"math"
	"slices"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	keptPasses    = 10
	rangeInterval = time.Second
)

// passes is the record of the times in which the far end was heard.
type passes struct {
	count   uint64
	ended   []status.Pass // the newest first
	heard   activity      // of good frames
	current *status.Pass  // holds the link's totals at its start
	rangeAt time.Time
}

// followPasses begins and ends passes as the link comes up and goes down. A link that
// only sends cannot tell.
func (p *pump) followPasses(now time.Time, up bool) {
	r := &p.passes
	r.heard.observe(now, p.counters.RX.Frames)
	switch {
	case !p.config.Receives:
	case up && r.current == nil:
		r.count++
		r.current = new(p.totals(now))
	case up && now.Sub(r.rangeAt) >= rangeInterval:
		p.noteRange(now)
	case !up && r.current != nil:
		p.endPass(now)
	}
}

// totals is the link's whole life as if it were one pass.
func (p *pump) totals(now time.Time) status.Pass {
	p.collectCounts()
	p.host.ports.Report()
	c := p.counters
	return status.Pass{
		Start: now.UTC(), SentBytes: float64(c.TX.Bytes), ReceivedBytes: float64(c.RX.Bytes),
		Dropped: float64(c.TX.Dropped.Total() + c.RX.Dropped.Total() + c.Line.Uncorrectable),
	}
}

func (p *pump) noteRange(now time.Time) {
	p.passes.rangeAt = now
	if _, ranges := session.As[session.Timed](p.session); !ranges {
		return
	}
	var link status.Link
	session.Report(now, p.session, p.counters, &link)
	if pass := p.passes.current; link.Range.Valid && link.Range.Meters > 0 {
		pass.BestRangeMeters = min(cmp.Or(pass.BestRangeMeters, math.Inf(1)), link.Range.Meters)
	}
}

func (p *pump) endPass(now time.Time) {
	r := &p.passes
	pass, end := *r.current, p.totals(now)
	pass.Seconds = max(0, r.heard.at.Sub(pass.Start).Seconds())
	pass.SentBytes, pass.ReceivedBytes, pass.Dropped = end.SentBytes-pass.SentBytes, end.ReceivedBytes-pass.ReceivedBytes, end.Dropped-pass.Dropped
	r.current, r.ended = nil, slices.Insert(r.ended[:min(len(r.ended), keptPasses-1)], 0, pass)
	fields := []any{
		"pass", r.count, "length", time.Duration(pass.Seconds * float64(time.Second)).Round(time.Millisecond),
		"sent_bytes", uint64(pass.SentBytes), "received_bytes", uint64(pass.ReceivedBytes), "dropped", uint64(pass.Dropped),
	}
	if pass.BestRangeMeters > 0 {
		fields = append(fields, "best_range_meters", int64(pass.BestRangeMeters))
	}
	p.host.log.Info("pass ended", fields...)
}

func (r *passes) report(now time.Time, path *status.Path) {
	path.Passes, path.LastPasses = r.count, slices.Clone(r.ended)
	if len(r.ended) > 0 {
		path.LastPass = &path.LastPasses[0]
	}
	if !r.heard.at.IsZero() {
		path.LastHeardSeconds = new(now.Sub(r.heard.at).Seconds())
	}
}

// betweenPasses are what a link says when a far end that it has heard falls silent, or into
// noise. That is no fault, and the end of the pass is in the log already.
var (
	silenceBetweenPasses = verdict{status.Acquiring, status.NoBytes,
		"the far end has fallen silent, as between passes; if a pass is due, check that it runs and sends here"}
	noiseBetweenPasses = verdict{status.Acquiring, status.NoSync,
		"only noise arrives, as between passes; if a pass is due, check that both ends still agree on protocol, layer and baud rate"}
)
