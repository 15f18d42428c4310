package link

import (
	"slices"

	"spacegw/linkmgr/internal/session"
)

// outboundBatch carries uncoded frames from the pump to the writer.
type outboundBatch struct {
	data []byte
	ends []int // frame i ends at data[ends[i]]
	// flush says that the line falls silent after these frames.
	flush bool
}

func (b *outboundBatch) reset(capacityBytes int) {
	b.data, b.ends = slices.Grow(b.data[:0], capacityBytes), b.ends[:0]
}

// write codes and sends batches until the modem fails or done closes. A batch that
// was not written stays in the ring, to be counted.
func (c *connection) write(done <-chan struct{}) error {
	encoder := session.EncoderFor(c.config.Plan, c.config.Link)
	var line []byte
	var ends []int
	endFrame := func(longer []byte) {
		if len(longer) > len(line) {
			ends = append(ends, len(longer))
		}
		line = longer
	}
	for batch := c.outbound.AwaitPeek(done); batch != nil; batch = c.outbound.AwaitPeek(done) {
		line, ends = line[:0], ends[:0]
		start := 0
		for _, end := range batch.ends {
			endFrame(encoder.AppendLine(line, batch.data[start:end]))
			start = end
		}
		if batch.flush {
			endFrame(encoder.Flush(line))
		}
		if len(line) > 0 {
			if err := c.modem.Write(line, ends); err != nil {
				return err
			}
			c.writtenBytes.Add(uint64(len(line)))
		}
		c.outbound.Release()
	}
	return nil
}
