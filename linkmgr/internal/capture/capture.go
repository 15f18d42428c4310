// Package capture copies a link's packets or frames into pcapng. The link only ever
// copies into a queue: what a slow reader has no room for is dropped and counted.
package capture

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"spacegw/internal/ring"
	"spacegw/internal/version"
	"spacegw/linkmgr/internal/session"
)

const (
	queueBytes  = 8 << 20
	maxCaptures = 4
	// A record is the time in nanoseconds, the kind and the direction, and then the data.
	headerBytes = 10
)

// The link types that tcpdump.org leaves to private use. The dissector knows them.
const user0 layers.LinkType = 147

var (
	frameTypes = map[string]layers.LinkType{
		"oisl": user0, "ngslp": user0 + 1, "skylink": user0 + 2, "uslp": user0 + 3, "aos": user0 + 4, "hrdl": user0 + 5,
		"tm": user0 + 8, "tc": user0 + 9,
	}
	cargoTypes = map[session.Cargo]layers.LinkType{
		session.Ethernet: layers.LinkTypeEthernet, session.IP: layers.LinkTypeRaw, session.Packets: user0 + 6,
	}
)

const (
	otherCargoType = user0 + 7
	linuxRaw       = 12
)

// Direction is the way that something was going.
type Direction byte

// The directions.
const (
	Sent Direction = iota
	Received
)

// Capture is one reader's view of a link.
type Capture struct {
	link   string
	frames bool
	// first is described before anything comes. libpcap reads only files with one link type.
	first   stream
	queue   *ring.Packets
	filled  ring.Bell
	dropped atomic.Uint64
}

// New returns a capture of a link's frames, without channel coding, or else of its packets.
func New(link string, frames bool) *Capture {
	return &Capture{link: link, frames: frames, queue: ring.NewPackets(queueBytes), filled: ring.NewBell()}
}

// Tap is where a link shows its traffic. It belongs to the pump.
type Tap struct {
	frameTypes [2]layers.LinkType // by Direction
	usualCargo session.Cargo
	captures   []*Capture
}

// NewTap returns the tap of a link whose directions' protocols have these sections, and
// whose packets are mostly of one cargo.
func NewTap(sent, received string, usual session.Cargo) Tap {
	return Tap{usualCargo: usual, frameTypes: [...]layers.LinkType{Sent: frameTypes[sent], Received: frameTypes[received]}}
}

// Add starts a capture.
func (t *Tap) Add(c *Capture) error {
	if len(t.captures) == maxCaptures {
		return fmt.Errorf("%d captures already run; stop one", maxCaptures)
	}
	if c.first.linkType = typeOf(t.usualCargo); c.frames {
		c.first.linkType = t.frameTypes[Sent]
	}
	t.captures = append(t.captures, c)
	return nil
}

// Remove ends a capture.
func (t *Tap) Remove(c *Capture) {
	t.captures = slices.DeleteFunc(t.captures, func(other *Capture) bool { return other == c })
}

// Frame shows a frame.
func (t *Tap) Frame(direction Direction, frame []byte) {
	if len(t.captures) > 0 && len(frame) > 0 {
		t.record(true, t.frameTypes[direction], direction, frame)
	}
}

// Packet shows a packet, unless it is nil.
func (t *Tap) Packet(direction Direction, cargo session.Cargo, packet []byte) {
	if len(t.captures) > 0 && packet != nil {
		t.record(false, typeOf(cargo), direction, packet)
	}
}

func typeOf(cargo session.Cargo) layers.LinkType { return cmp.Or(cargoTypes[cargo], otherCargoType) }

func (t *Tap) record(isFrame bool, linkType layers.LinkType, direction Direction, data []byte) {
	header := [headerBytes]byte{8: byte(linkType), 9: byte(direction)}
	binary.BigEndian.PutUint64(header[:], uint64(time.Now().UnixNano()))
	for _, c := range t.captures {
		if c.frames != isFrame {
			continue
		}
		if !c.queue.Push(header[:], data) {
			c.dropped.Add(1)
		}
		c.filled.Ring()
	}
}

// stream is a link type in one direction: an interface, to pcapng.
type stream struct {
	linkType  layers.LinkType
	direction Direction
}

func (c *Capture) describe(s stream) pcapgo.NgInterface {
	name := c.link + [...]string{Sent: " tx", Received: " rx"}[s.direction]
	return pcapgo.NgInterface{Name: name, LinkType: s.linkType, TimestampResolution: 9}
}

// Write writes pcapng until ctx ends or out fails. Whenever more has been dropped, it
// writes the total in the first interface's statistics.
func (c *Capture) Write(ctx context.Context, out io.Writer) error {
	streams := []stream{c.first}
	section := pcapgo.NgSectionInfo{Application: "spacegw " + version.String()}
	w, err := pcapgo.NewNgWriterInterface(out, c.describe(streams[0]), pcapgo.NgWriterOptions{SectionInfo: section})
	var record []byte
	var reported uint64
	var ok bool
	for err == nil && ctx.Err() == nil {
		if dropped := c.dropped.Load(); dropped != reported && (c.queue.Empty() || dropped-reported >= 1000) {
			reported = dropped
			err = w.WriteInterfaceStats(0, pcapgo.NgInterfaceStatistics{
				LastUpdate: time.Now(), PacketsDropped: dropped, PacketsReceived: pcapgo.NgNoValue64,
			})
		} else if record, ok = c.queue.Pop(record[:0]); ok {
			streams, err = c.writeRecord(w, streams, record)
		} else if err = w.Flush(); err == nil {
			select {
			case <-c.filled:
			case <-ctx.Done():
			}
		}
	}
	if err != nil {
		return err
	}
	return w.Flush()
}

func (c *Capture) writeRecord(w *pcapgo.NgWriter, streams []stream, record []byte) ([]stream, error) {
	s, data := stream{layers.LinkType(record[8]), Direction(record[9])}, record[headerBytes:]
	if !slices.Contains(streams, s) {
		described := c.describe(s)
		// libpcap 1.10 takes a second raw IP interface for one of another type, unless it has Linux's own number.
		if s.linkType == layers.LinkTypeRaw && c.first.linkType == s.linkType {
			described.LinkType = linuxRaw
		}
		if _, err := w.AddInterface(described); err != nil {
			return nil, err
		}
		streams = append(streams, s)
	}
	return streams, w.WritePacket(gopacket.CaptureInfo{
		Timestamp:     time.Unix(0, int64(binary.BigEndian.Uint64(record))),
		CaptureLength: len(data), Length: len(data), InterfaceIndex: slices.Index(streams, s),
	}, data)
}
