package hwio

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/mmsg"
	"spacegw/internal/modemstamp"
)

// modemStampPatience is how long a modem may take to answer a probe.
const modemStampPatience = 20 * time.Millisecond

func (m *udpModem) StartStamps() StampSource {
	var source StampSource
	switch m.spec.Stamps {
	case StampNone:
		source = m.stamps.start()
	case StampKernel, StampNIC:
		source = m.stamps.startFrom(m.spec.Stamps)
	}
	if source == StampNIC {
		// Datagrams that the kernel joins share one stamp, which would waste the card's.
		_ = mmsg.SetOption(m.stamps.conn, unix.SOL_UDP, unix.UDP_GRO, 0)
	}
	return source
}

func (m *udpModem) WriteStamped(frame []byte) (Stamp, error) {
	return m.stamps.departure(func() error {
		m.single[0] = len(frame)
		return m.Write(frame, m.single[:])
	})
}

// stampingModem is a UDP modem that takes its own stamps, and reports them in a header on every datagram.
type stampingModem struct {
	*udpModem
	departures chan modemstamp.Header // from Read to WriteStamped

	// The writer's state.
	datagrams []byte
	ends      []int
	tag       uint16
	patience  stampPatience
	timer     *time.Timer
}

func newStampingModem(m *udpModem) *stampingModem {
	const lateAnswers = 16
	return &stampingModem{udpModem: m, departures: make(chan modemstamp.Header, lateAnswers), timer: time.NewTimer(0)}
}

func (m *stampingModem) StartStamps() StampSource { return StampModem }

func modemStamp(h modemstamp.Header) Stamp {
	if h.UnixNanos == 0 {
		return Stamp{}
	}
	return Stamp{UnixNanos: h.UnixNanos, Picos: h.Picos, Source: StampModem}
}

func (m *stampingModem) Read() (chunks []Chunk, err error) {
	for len(chunks) == 0 && err == nil {
		var datagrams []Chunk
		datagrams, err = m.udpModem.Read()
		chunks = datagrams[:0]
		for _, datagram := range datagrams {
			switch h, data, ok := modemstamp.Parse(datagram.Data); {
			case !ok:
				m.Receiving("no_stamp_header", 1)
			case h.Kind == modemstamp.Departure:
				select {
				case m.departures <- h:
				default: // nobody waits
				}
			case len(data) > 0:
				chunks = append(chunks, Chunk{Data: data, Stamp: modemStamp(h)})
			}
		}
	}
	return chunks, err
}

func (m *stampingModem) Write(data []byte, ends []int) error {
	return m.write(modemstamp.Header{}, data, ends)
}

// write gives the first datagram the header h, and the others a plain one.
func (m *stampingModem) write(h modemstamp.Header, data []byte, ends []int) error {
	for start := 0; len(ends) > 0; {
		m.cut(h, data, start, ends)
		reached, err := m.send(m.datagrams, 0, m.ends)
		if err != nil || reached == len(m.datagrams) {
			return err
		}
		// The MTU has fallen.
		if sent := slices.Index(m.ends, reached) + 1; sent > 0 {
			start, h = start+reached-sent*modemstamp.HeaderBytes, modemstamp.Header{}
		}
		ends = ends[len(ends)-1:]
	}
	return nil
}

// cut makes the datagrams for the data from start on.
func (m *stampingModem) cut(h modemstamp.Header, data []byte, start int, ends []int) {
	pieceBytes := m.cutBytes(modemstamp.HeaderBytes+longestPiece(start, ends)) - modemstamp.HeaderBytes
	if pieceBytes > 0 {
		ends = ends[len(ends)-1:]
	}
	m.datagrams, m.ends = m.datagrams[:0], m.ends[:0]
	for _, end := range ends {
		for start < end {
			piece := data[start:end]
			if pieceBytes > 0 {
				piece = piece[:min(len(piece), pieceBytes)]
			}
			m.datagrams = append(h.Append(m.datagrams), piece...)
			m.ends, start, h = append(m.ends, len(m.datagrams)), start+len(piece), modemstamp.Header{}
		}
	}
}

func (m *stampingModem) WriteStamped(frame []byte) (Stamp, error) {
	for len(m.departures) > 0 {
		<-m.departures
	}
	m.tag++
	m.single[0] = len(frame)
	if err := m.write(modemstamp.Header{Kind: modemstamp.Probe, Tag: m.tag}, frame, m.single[:]); err != nil {
		return Stamp{}, err
	}
	m.timer.Reset(m.patience.limit(modemStampPatience))
	defer m.timer.Stop()
	for {
		select {
		case h := <-m.departures:
			if h.Tag == m.tag {
				m.patience.note(true)
				return modemStamp(h), nil
			}
		case <-m.timer.C:
			m.patience.note(false)
			return Stamp{}, nil
		}
	}
}
