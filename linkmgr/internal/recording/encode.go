package recording

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/store"
)

const ioBufferBytes = 256 << 10

// packetReader gives the packets of an input, and counts those that it passes over.
type packetReader interface {
	// next returns io.EOF at the end. The packet is valid until the next call.
	next() (packet []byte, at time.Time, err error)
}

// Encode writes the line's bits for the packets of an input. What was read before
// an error is still written.
func (c *Codec) Encode(in io.Reader, out io.Writer) (status.Encoded, error) {
	counters := session.NewCounters()
	host, err := c.newFileSource(in, counters)
	if err != nil {
		return status.Encoded{}, err
	}
	start := epoch
	if host.Pending() && host.aheadAt.After(time.Unix(0, 0)) {
		start = host.aheadAt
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
	return status.Encoded{TX: counters.TX}, errors.Join(err, host.err, buffered.Flush())
}

// transmit sends frames back to back until the session has no more.
func (c *Codec) transmit(s session.Session, host *fileSource, now time.Time, out io.Writer) error {
	encoder := session.EncoderFor(c.plan, c.link)
	frame := make([]byte, 0, c.plan.Shape().MaxFrameBytes)
	var line []byte
	write := func() error {
		host.counters.TX.LineBytes += uint64(len(line))
		_, err := out.Write(line)
		return err
	}
	for {
		s.Advance(now)
		if frame = s.Transmit(now, frame[:0], false); len(frame) > 0 {
			host.counters.TX.Frames++
			now = now.Add(c.airtime(c.plan.LineBits(frame)))
			if line = encoder.AppendLine(line[:0], frame); write() != nil {
				return nil // the writer keeps its error for Flush
			}
			continue
		}
		if !host.Pending() {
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

// fileSource is a session.Host that feeds one route from an input.
type fileSource struct {
	reader         packetReader
	route          session.Route
	maxPacketBytes int
	counters       *session.Counters

	given, ahead []byte // what Next gave last, and what it will give next
	aheadAt      time.Time
	err          error
}

func (c *Codec) newFileSource(in io.Reader, counters *session.Counters) (*fileSource, error) {
	shape := c.plan.Shape()
	i := slices.IndexFunc(shape.Streams, func(s session.Stream) bool {
		return s.OnInterface() == (c.format == Capture)
	})
	if i < 0 {
		return nil, fmt.Errorf("%s with these settings has no channel for %s input", c.link.Profile, c.format)
	}
	source := &fileSource{route: shape.Streams[i].Route, maxPacketBytes: shape.MaxPacketBytes, counters: counters}
	var err error
	source.reader, err = newCaptureReader(bufio.NewReaderSize(in, ioBufferBytes), source.route.Cargo, counters.TX.Dropped)
	return source, err
}

func (f *fileSource) Source(route session.Route) session.Source {
	if route == f.route {
		return f
	}
	return session.NoSource{}
}

func (f *fileSource) Deliver(session.Route, []byte) {}

func (f *fileSource) Pending() bool {
	for len(f.ahead) == 0 && f.err == nil {
		var packet []byte
		if packet, f.aheadAt, f.err = f.reader.next(); len(packet) > f.maxPacketBytes {
			f.counters.TX.Dropped.Count("oversized")
		} else {
			f.ahead = append(f.ahead, packet...)
		}
	}
	return len(f.ahead) > 0
}

func (f *fileSource) Next(time.Time) []byte {
	if !f.Pending() {
		return nil
	}
	f.given, f.ahead = f.ahead, f.given[:0]
	return f.counters.CountSent(f.given)
}
