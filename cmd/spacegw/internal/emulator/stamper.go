package emulator

import (
	"math"
	"sync"

	"spacegw/hwio"
	"spacegw/internal/modemstamp"
)

// stamper plays the modems at both ends of a lane. Its stamps are the model's own times,
// so they are exact however late the host runs the relay.
type stamper struct {
	// The Unix nanoseconds on the sender's and the receiver's clock when the channel began.
	senderBegan, receiverBegan int64
	answer                     []byte
	ends                       []int
}

func (r Relay) newStamper(direction Direction) *stamper {
	if !r.Stamps {
		return nil
	}
	clocks := [2]int64{r.Began.UnixNano(), r.Began.Add(r.ClockOffset).UnixNano()}
	return &stamper{senderBegan: clocks[direction], receiverBegan: clocks[1-direction], ends: []int{modemstamp.HeaderBytes}}
}

// stamp writes the arrival over a datagram's header, and tells the sender of a probe its departure.
func (s *stamper) stamp(datagram []byte, request modemstamp.Header, c Crossing, sender hwio.Modem) error {
	nanos, fraction := math.Modf(c.FlightNanos)
	modemstamp.Header{UnixNanos: s.receiverBegan + int64(c.Departure) + int64(nanos), Picos: uint16(1000 * fraction)}.Append(datagram[:0])
	if request.Kind != modemstamp.Probe {
		return nil
	}
	departure := modemstamp.Header{Kind: modemstamp.Departure, UnixNanos: s.senderBegan + int64(c.Departure), Tag: request.Tag}
	s.answer = departure.Append(s.answer[:0])
	return sender.Write(s.answer, s.ends)
}

// sharedModem lets several goroutines write.
type sharedModem struct {
	hwio.Modem
	writing sync.Mutex
}

func (m *sharedModem) Write(data []byte, ends []int) error {
	m.writing.Lock()
	defer m.writing.Unlock()
	return m.Modem.Write(data, ends)
}

func (m *sharedModem) TakeDrops(count func(sending bool, reason string, n uint64)) {
	if counter, ok := m.Modem.(hwio.DropCounter); ok {
		counter.TakeDrops(count)
	}
}
