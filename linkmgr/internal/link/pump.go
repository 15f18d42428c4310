package link

import (
	"time"

	"spacegw/encap"
	"spacegw/internal/ring"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/capture"
	"spacegw/linkmgr/internal/session"
)

// longestSleep bounds how late the pump notices a silent peer or a lost interface.
const longestSleep = 100 * time.Millisecond

// pump moves packets and frames through the session.
type pump struct {
	advisor  *advisor // of the last connection that brought anything, or nil
	config   *Config
	session  session.Session
	pacer    *session.Pacer
	host     *host
	counters *session.Counters
	health   health
	path     path
	passes   passes
	bell     ring.Bell // the reader and the writer ring it

	// in and out are nil without a modem, and the same where one modem serves both directions.
	in, out    *connection
	earlier    encap.LineStats // of the connections before this one
	finished   bool            // the link stops, and makes no more frames
	needsFlush bool            // the encoder may hold back the end of a frame
}

func (p *pump) run(requests <-chan func(time.Time), done <-chan struct{}) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var armed time.Time
	for {
		select {
		case <-p.bell:
		case <-p.host.arrived:
		case <-timer.C:
			armed = time.Time{}
		case request := <-requests:
			request(time.Now())
		case <-done:
			return
		}
		now := time.Now()
		deadline := session.Earliest(p.turn(now), now.Add(longestSleep))
		// Waking early does no harm, and costs less than moving the timer at every turn.
		if armed.IsZero() || deadline.Before(armed) {
			armed = deadline
			timer.Reset(time.Until(deadline))
		}
	}
}

// turn does all that can be done now, and returns when there will be more.
func (p *pump) turn(now time.Time) time.Time {
	p.takeHandoffs()
	p.receive(now)
	p.session.Advance(now)
	p.updateState(now)
	p.host.flush()
	p.host.collect(now)
	if p.out == nil || !p.transmit(now) || p.finished {
		advance, _ := p.session.Deadlines()
		return advance
	}
	return p.pacer.Deadline(now)
}

func (p *pump) updateState(now time.Time) {
	state := p.session.State(now)
	up := p.health.update(now, state, p.counters, p.interfaceVerdict())
	p.followPasses(now, up)
	p.advise(now)
	if p.host.stopping && !up {
		p.host.giveUp()
	}
	p.host.setUp(up)
	p.followPath(state.RoundTrip)
	if p.host.iface != nil && (state.Unanswered || !up) {
		p.host.iface.Excuse(now)
	}
}

// receive takes only the batches that are already there, so that a flood cannot
// keep the pump from sending.
func (p *pump) receive(now time.Time) {
	if p.in == nil {
		return
	}
	for range p.in.inbound.Len() {
		batch := p.in.inbound.Peek()
		p.counters.RX.LineBytes += batch.lineBytes
		p.counters.Line = addLineStats(p.earlier, batch.stats)
		for _, frame := range batch.frames {
			p.host.tap.Frame(capture.Received, frame.Data)
			p.session.Receive(now, frame)
		}
		p.in.inbound.Release()
	}
}

// transmit passes frames to the writer. It returns false if it stopped because the
// writer is behind, in which case the bell rings when there is room again.
func (p *pump) transmit(now time.Time) bool {
	if stamp := p.out.departures.Peek(); stamp != nil {
		p.pacer.Departed(*stamp)
		p.out.departures.Release()
	}
	for {
		batch := p.out.outbound.Reserve()
		if batch == nil {
			return false
		}
		exhausted := p.fill(now, batch)
		batch.handoff = p.pacer.TakeHandoff()
		p.needsFlush = p.needsFlush || len(batch.ends) > 0
		batch.flush = exhausted && p.needsFlush && (p.finished || p.pacer.Quiet())
		if len(batch.ends) > 0 || batch.flush {
			p.needsFlush = !batch.flush
			p.out.outbound.Publish()
		}
		if exhausted {
			return true
		}
	}
}

// fill returns true if it ran out of frames before the batch was full.
func (p *pump) fill(now time.Time, batch *outboundBatch) bool {
	if batch.reset(p.out.batchBytes + p.out.maxFrameBytes); p.finished {
		return true
	}
	for len(batch.data) < p.out.batchBytes && len(batch.ends) < maxBatchFrames {
		data := p.pacer.Next(now, batch.data)
		if len(data) == len(batch.data) {
			return true
		}
		if frame := data[len(batch.data)+p.out.cueBytes:]; len(frame) > 0 {
			p.host.tap.Frame(capture.Sent, frame)
			p.counters.TX.Frames++
		}
		batch.data, batch.ends = data, append(batch.ends, len(data))
		if batch.probe = p.pacer.Probing(); batch.probe {
			return true
		}
	}
	return false
}

func (p *pump) attach(now time.Time, line *connection) {
	if line.receives {
		p.in = line
	}
	if line.sends {
		p.out, p.needsFlush = line, false
		p.pacer.Restart()
		if line.timed {
			p.pacer.EnableProbes()
		}
	}
	p.health.modems[line.index].opened(now, line.modem)
}

// detach takes what the connection has left, after its goroutines have ended.
func (p *pump) detach(now time.Time, line *connection, cause error) {
	p.receive(now)
	for batch := line.outbound.Peek(); batch != nil; batch = line.outbound.Peek() {
		p.counters.TX.Dropped.Add("frame_unwritten", uint64(len(batch.ends)))
		line.outbound.Release()
	}
	p.collectCounts()
	if line.sends {
		p.out = nil
	}
	if line.receives {
		p.counters.Line.Locked = false
		p.earlier, p.in = p.counters.Line, nil
	}
	// What arrives is not disturbed by the loss of the other direction's modem.
	if p.in == nil {
		p.session.Interrupt(now)
	}
	p.health.modems[line.index].failed(cause)
}

// collectCounts gathers what the other stages count for themselves.
func (p *pump) collectCounts() {
	p.counters.TX.GapSeconds = p.pacer.Gaps().Seconds()
	count := p.counters.CountDropped
	p.host.takeDrops(count)
	for _, line := range [...]*connection{p.in, p.out} {
		if line != nil {
			p.counters.TX.LineBytes += line.writtenBytes.Swap(0)
			line.takeDrops(count)
		}
	}
}

func (p *pump) report(now time.Time, link *status.Link) {
	p.updateState(now)
	p.collectCounts()
	p.health.report(now, link)
	session.Report(now, p.session, p.counters, link)
	link.TX.LinkDownIsLowerBound = p.config.Interface == session.Ethernet && p.config.Hold == 0
	p.reportPath(now, link)
	p.advisor.report(link)
	p.diagnose(link)
}

// addLineStats adds the totals of earlier to latest.
func addLineStats(earlier, latest encap.LineStats) encap.LineStats {
	latest.Markers += earlier.Markers
	latest.Corrected += earlier.Corrected
	latest.Uncorrectable += earlier.Uncorrectable
	latest.Cut += earlier.Cut
	latest.SyncLosses += earlier.SyncLosses
	latest.SkippedBits += earlier.SkippedBits
	latest.InvalidSymbols += earlier.InvalidSymbols
	return latest
}
