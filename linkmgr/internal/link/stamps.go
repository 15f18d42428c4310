package link

import (
	"time"

	"spacegw/hwio"
	"spacegw/linkmgr/internal/session"
)

// startStamps returns the modem's own stamper, or nil if the reader and the writer must read the clock.
func startStamps(modem hwio.Modem) hwio.Stamper {
	if stamper, ok := modem.(hwio.Stamper); ok && stamper.StartStamps() != hwio.StampNone {
		return stamper
	}
	return nil
}

// takeHandoffs goes ahead of what arrives, which may report on those very frames.
func (p *pump) takeHandoffs() {
	for p.out != nil && p.out.handoffs.Len() > 0 {
		p.pacer.HandedOver(*p.out.handoffs.Peek())
		p.out.handoffs.Release()
	}
}

// sendTimed is send for frames that are no probe, and tells the pump when they began to leave.
func (w *writer) sendTimed(flush bool, handoff session.Handoff) error {
	if !handoff.Wanted || len(w.ends) == 0 {
		_, err := w.send(flush, false)
		return err
	}
	lastStart, from := 0, time.Now()
	if n := len(w.ends); n > 1 {
		lastStart = w.ends[n-2]
	}
	booked, err := w.send(flush, false)
	handoff.FromNanos, handoff.UntilNanos = from.UnixNano(), time.Now().UnixNano()
	if booked.Source != hwio.StampNone && w.traits.MaxBitsPerSecond > 0 { // the write has waited for the port
		handoff.FromNanos, handoff.UntilNanos = booked.UnixNanos, booked.UnixNanos+int64(w.portTime(lastStart))
	}
	if slot := w.handoffs.Reserve(); slot != nil {
		*slot = handoff
		w.handoffs.Publish()
	}
	return err
}

func userStamp(t time.Time) hwio.Stamp {
	return hwio.Stamp{UnixNanos: t.UnixNano(), Source: hwio.StampUser}
}

// portTime is how long bytes take through a port of known speed, and otherwise 0.
func (c *connection) portTime(bytes int) time.Duration {
	if c.traits.MaxBitsPerSecond == 0 {
		return 0
	}
	return time.Duration(8e9 * float64(bytes) / c.traits.MaxBitsPerSecond)
}

// arrivals finds when a frame's first bit came, from the stamps of the latest chunks.
// A decoder may emit a frame many chunks after that. Positions are as in encap.Frame.StartBit.
type arrivals struct {
	chunks [1024]struct {
		start int64
		stamp hwio.Stamp
	}
	count        uint64
	end          int64
	bytes        int64
	skipBytes    int // of each chunk, which the decoder does not count
	unitsPerByte float64
	// The time that one position takes on the line, and through the port. Each is 0 if unknown.
	linePicos, portPicos float64
}

func newArrivals(link session.Link) *arrivals {
	a := &arrivals{unitsPerByte: 8}
	if link.Bare == "" {
		a.skipBytes = link.SkipBytes
	}
	if link.Soft {
		a.unitsPerByte = 1 / float64(link.Symbols.Bytes())
	}
	if link.RateBps > 0 {
		a.linePicos = 1e12 / link.RateBps
	}
	if portBps := link.Modem.MaxBitsPerSecond; portBps > 0 {
		a.portPicos = 8e12 / portBps / a.unitsPerByte
	}
	return a
}

func (a *arrivals) add(bytes int, stamp hwio.Stamp) {
	chunk := &a.chunks[a.count%uint64(len(a.chunks))]
	chunk.start, chunk.stamp = a.end, stamp
	a.count++
	a.bytes += int64(max(0, bytes-a.skipBytes))
	a.end = int64(float64(a.bytes) * a.unitsPerByte)
}

func (a *arrivals) stampOf(position int64) hwio.Stamp {
	end := a.end
	for back := range min(a.count, uint64(len(a.chunks))) {
		chunk := &a.chunks[(a.count-1-back)%uint64(len(a.chunks))]
		if chunk.start > position {
			end = chunk.start
			continue
		}
		switch chunk.stamp.Source {
		case hwio.StampModem: // of the chunk's first bit on the line
			if position > chunk.start && a.linePicos == 0 {
				return hwio.Stamp{}
			}
			return shift(chunk.stamp, float64(position-chunk.start)*a.linePicos)
		case hwio.StampUser: // taken when its last byte was through the port
			return shift(chunk.stamp, -float64(end-position)*a.portPicos)
		default: // of a datagram, all of which leaves and arrives at once
			return chunk.stamp
		}
	}
	return hwio.Stamp{}
}

func shift(stamp hwio.Stamp, picos float64) hwio.Stamp {
	if picos == 0 {
		return stamp
	}
	total := int64(stamp.Picos) + int64(picos)
	rest := (total%1000 + 1000) % 1000
	stamp.UnixNanos, stamp.Picos = stamp.UnixNanos+(total-rest)/1000, uint16(rest)
	return stamp
}
