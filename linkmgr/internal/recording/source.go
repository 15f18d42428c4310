package recording

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"spacegw/internal/ring"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/ports"
	"spacegw/linkmgr/internal/recording/input"
	"spacegw/linkmgr/internal/session"
)

// readAheadBytes is how far the input is read in search of a lane's next packet, so that
// channels whose packets alternate still fill their frames.
const readAheadBytes = 1 << 20

// packetReader gives the packets of an input, and counts those that it passes over.
type packetReader interface {
	// next returns io.EOF at the end. The packet is valid until the next call.
	next() (packet []byte, at time.Time, err error)
}

// fileSource is a session.Host that feeds routes from an input.
type fileSource struct {
	reader   packetReader
	steering *ports.Steering
	lanes    []*fileLane
	counters *session.Counters

	read   []byte    // the last packet read, until its lane has room
	readAt time.Time // its time, if the input has times
	err    error
}

func (c *Codec) newFileSource(in io.Reader, counters *session.Counters) (*fileSource, error) {
	shape := c.plan.Shape()
	cargoes := []session.Cargo{session.Packets, session.Messages, session.Octets, session.Frames}
	if c.format == Capture {
		cargoes = []session.Cargo{session.Ethernet, session.IP}
	}
	i := slices.IndexFunc(shape.Streams, func(s session.Stream) bool { return slices.Contains(cargoes, s.Cargo) })
	if i < 0 {
		return nil, fmt.Errorf("%s with these settings has no channel for %s input", c.link.Profile, c.format)
	}
	cargo := shape.Streams[i].Cargo
	source := &fileSource{
		steering: ports.NewSteering(ports.Selector{Cargo: cargo, Channel: ports.Any, Subchannel: ports.Any}, shape),
		counters: counters,
	}
	for range source.steering.Streams {
		source.lanes = append(source.lanes, &fileLane{fileSource: source, queue: ring.NewPackets(readAheadBytes)})
	}
	plain, _, err := input.Decompress(in)
	if err != nil {
		return nil, err
	}
	if c.format == Capture {
		source.reader, err = newCaptureReader(plain, cargo, counters.TX.Dropped)
		return source, err
	}
	if cargo == session.Messages {
		cargo = session.Packets // the input is space packets, whatever the channel makes of them
	}
	source.reader = newStreamReader(plain, ports.Splitter(cargo, c.plan, source.steering.MaxPacketBytes), counters.TX.Dropped)
	return source, nil
}

func (f *fileSource) Source(route session.Route) session.Source {
	if i := slices.IndexFunc(f.steering.Streams, func(s session.Stream) bool { return s.Route == route }); i >= 0 {
		return f.lanes[i]
	}
	return session.NoSource{}
}

func (f *fileSource) Deliver(session.Route, []byte) {}

func (f *fileSource) pending() bool { return slices.ContainsFunc(f.lanes, (*fileLane).Pending) }

// advance moves one packet to its lane. It returns false at the end, or if the lane is full.
func (f *fileSource) advance() bool {
	for len(f.read) == 0 {
		if f.err != nil {
			return false
		}
		f.read, f.readAt, f.err = f.reader.next()
	}
	if lane, dropReason := f.steering.Steer(f.read); dropReason != "" {
		f.counters.TX.Dropped.Count(dropReason)
	} else if !f.lanes[lane].queue.Push(nil, f.read) {
		return false
	}
	f.read = nil
	return true
}

type fileLane struct {
	*fileSource
	queue  *ring.Packets
	packet []byte
}

func (l *fileLane) Pending() bool {
	for l.queue.Empty() {
		if !l.advance() {
			return false
		}
	}
	return true
}

func (l *fileLane) Next(time.Time) []byte {
	if !l.Pending() {
		return nil
	}
	l.packet, _ = l.queue.Pop(l.packet[:0])
	return l.counters.CountSent(l.packet)
}

// streamReader reads packets that lie back to back.
type streamReader struct{ *bufio.Scanner }

func newStreamReader(in io.Reader, split bufio.SplitFunc, skipped status.Drops) streamReader {
	scanner := bufio.NewScanner(in)
	scanner.Buffer(make([]byte, 2*ports.MaxPacketBytes), 0)
	var offset int64
	scanner.Split(func(data []byte, atEnd bool) (int, []byte, error) {
		if offset == 0 && input.IsCapture(data) {
			return 0, nil, fmt.Errorf("the input is a packet capture; leave out --input %s", Packets)
		}
		advance, packet, err := split(data, atEnd)
		switch {
		case err != nil:
			return 0, nil, fmt.Errorf("at byte %d: %w", offset, err)
		case advance > 0 && packet == nil:
			packet = []byte{} // at the end, a Scanner would stop at nil
		case advance == 0 && atEnd && len(data) > 0:
			skipped.Count("cut_by_end_of_file")
		}
		offset += int64(advance)
		return advance, packet, nil
	})
	return streamReader{scanner}
}

func (r streamReader) next() ([]byte, time.Time, error) {
	if r.Scan() {
		return r.Bytes(), time.Time{}, nil
	}
	return nil, time.Time{}, cmp.Or(r.Err(), io.EOF)
}
