package recording

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/store"
)

const (
	ioBufferBytes = 256 << 10
	// Any file may begin with what looks like fewer packets than this.
	chancePackets = 4
)

// Encode writes the line's bits for the packets of an input. What was read before
// an error is still written, unless it may be packets only by chance.
func (c *Codec) Encode(in io.Reader, out io.Writer) (status.Encoded, error) {
	counters := session.NewCounters()
	host, err := c.newFileSource(in, counters)
	if err != nil {
		return status.Encoded{}, err
	}
	start := epoch
	if host.pending() && host.readAt.After(time.Unix(0, 0)) {
		start = host.readAt
	}
	state := store.NewDirectory(c.stateDir)
	defer state.Close()
	s, err := c.newSession(host, counters, start, state)
	if err != nil {
		return status.Encoded{}, err
	}
	buffered := bufio.NewWriterSize(out, ioBufferBytes)
	err = c.transmit(s, host, start, buffered)
	if errors.Is(host.err, io.EOF) {
		host.err = nil
	}
	if host.err != nil && c.format == Packets && counters.TX.Packets < chancePackets {
		return status.Encoded{}, host.err
	}
	return status.Encoded{TX: counters.TX}, errors.Join(err, host.err, buffered.Flush())
}

// transmit sends frames back to back until the session has no more.
func (c *Codec) transmit(s session.Session, host *fileSource, now time.Time, out io.Writer) error {
	encoder := session.EncoderFor(c.plan, c.link)
	shape := c.plan.Shape()
	frame := make([]byte, 0, shape.MaxFrameBytes)
	var line []byte
	write := func() error {
		host.counters.TX.LineBytes += uint64(len(line))
		_, err := out.Write(line)
		return err
	}
	for {
		s.Advance(now)
		if frame = s.Transmit(now, frame[:0], false); len(frame) > 0 {
			if len(frame) > shape.CueBytes {
				host.counters.TX.Frames++
			}
			now = now.Add(c.airtime(c.plan.LineBits(frame)))
			if line = encoder.AppendLine(line[:0], frame); write() != nil {
				return nil // the writer keeps its error for Flush
			}
			continue
		}
		if !host.pending() {
			line = encoder.Flush(line[:0])
			return write()
		}
		resume := session.Earliest(s.Deadlines())
		if !resume.After(now) {
			return fmt.Errorf("%s with these settings cannot send without a peer", c.link.Profile)
		}
		now = resume
	}
}
