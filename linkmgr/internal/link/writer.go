package link

import (
	"slices"
	"time"

	"spacegw/encap"
	"spacegw/hwio"
	"spacegw/linkmgr/internal/session"
)

// outboundBatch carries uncoded frames from the pump to the writer.
type outboundBatch struct {
	data []byte
	ends []int // frame i ends at data[ends[i]]
	// flush says that the line falls silent after these frames.
	flush bool
	// probe says that the pump waits for the stamp of the last frame.
	probe   bool
	handoff session.Handoff
}

func (b *outboundBatch) reset(capacityBytes int) {
	b.data, b.ends, b.probe = slices.Grow(b.data[:0], capacityBytes), b.ends[:0], false
}

// writer codes frames and gives them to the modem.
type writer struct {
	*connection
	encoder encap.Encoder
	line    []byte
	ends    []int
	// portFree is when a port of known speed will have sent all that it has taken.
	portFree time.Time
}

// write runs until the modem fails or done closes. A batch that was not written stays
// in the ring, to be counted.
func (c *connection) write(done <-chan struct{}) error {
	w := &writer{connection: c, encoder: session.EncoderFor(c.config().Plan, c.config().Link)}
	for batch := c.outbound.AwaitPeek(done); batch != nil; batch = c.outbound.AwaitPeek(done) {
		if err := w.writeBatch(batch); err != nil {
			return err
		}
		c.outbound.Release()
	}
	return nil
}

func (w *writer) writeBatch(batch *outboundBatch) error {
	ends, start := batch.ends, 0
	if batch.probe {
		ends = ends[:len(ends)-1]
	}
	for _, end := range ends {
		w.endFrame(w.encoder.AppendLine(w.line, batch.data[start:end]))
		start = end
	}
	if err := w.sendTimed(batch.flush, batch.handoff); err != nil || !batch.probe {
		return err
	}
	w.endFrame(w.encoder.AppendLine(w.line, batch.data[start:]))
	stamp, err := w.send(false, true)
	*w.departures.Reserve() = stamp // the pump has taken the last one, or it would not have gone on
	w.departures.Publish()
	return err
}

func (w *writer) endFrame(longer []byte) {
	if len(longer) > len(w.line) {
		w.ends = append(w.ends, len(longer))
	}
	w.line = longer
}

// send writes what has been coded. For a probe, it returns when that leaves.
func (w *writer) send(flush, probe bool) (stamp hwio.Stamp, err error) {
	if flush || w.traits.InsertsFill && len(w.line) > 0 {
		w.endFrame(w.encoder.Flush(w.line))
	}
	switch {
	case len(w.line) == 0:
	case probe && w.stamper != nil:
		stamp, err = w.stamper.WriteStamped(w.line)
	default:
		if w.timed && w.stamper == nil {
			stamp = w.bookPort()
		}
		err = w.modem.Write(w.line, w.ends)
	}
	if err == nil {
		w.writtenBytes.Add(uint64(len(w.line)))
	}
	w.line, w.ends = w.line[:0], w.ends[:0]
	return stamp, err
}

// bookPort returns when the line in hand will begin to leave, behind what the port still holds.
func (w *writer) bookPort() hwio.Stamp {
	now := time.Now()
	leaves := now.Add(max(w.portFree.Sub(now), 0))
	w.portFree = leaves.Add(w.portTime(len(w.line)))
	return userStamp(leaves)
}
