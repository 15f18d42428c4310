package ports

import (
	"context"
	"slices"
	"sync"
	"time"

	"spacegw/hwio"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel/port"
)

// Set is a link's running ports, which may outlive it. It belongs to the link's pump.
// Its zero value has none.
type Set struct {
	ports    []*running
	counters *session.Counters
}

type running struct {
	*port.Port
	Config
	steering *Steering
	device   *device
	status   status.Port
	// kept says that the link is stopping, and that the port's input waits for the next.
	kept bool
	// keepUntil is how long its datagrams wait for that link to come up.
	keepUntil time.Time
}

// Source returns the input for a route. Ports that share one take turns.
func (s *Set) Source(route session.Route) session.Source {
	source := &source{counters: s.counters}
	for _, r := range s.ports {
		for lane, stream := range r.steering.Streams {
			if stream.Route == route {
				source.lanes = append(source.lanes, portLane{r, lane})
			}
		}
	}
	if len(source.lanes) == 0 {
		return session.NoSource{}
	}
	return source
}

type portLane struct {
	*running
	lane int
}

type source struct {
	counters *session.Counters
	lanes    []portLane
	turn     int
	packet   []byte
}

func (s *source) Pending() bool {
	for _, l := range s.lanes {
		if !l.kept && l.Pending(l.lane) {
			return true
		}
	}
	return false
}

func (s *source) Next(time.Time) []byte {
	for range s.lanes {
		l := s.lanes[s.turn]
		s.turn = (s.turn + 1) % len(s.lanes)
		if l.kept {
			continue
		}
		if s.packet = l.Next(l.lane, s.packet[:0]); len(s.packet) > 0 {
			l.status.InPackets++
			return s.counters.CountSent(s.packet)
		}
	}
	return nil
}

// Deliver gives a packet to every port that selects it.
func (s *Set) Deliver(route session.Route, packet []byte) {
	wanted, taken := false, false
	for _, r := range s.ports {
		if r.Output && r.Selects(route) && r.steering.admitted.holds(packet) {
			if wanted = true; r.Deliver(packet) {
				taken = true
				r.status.OutPackets++
			}
		}
	}
	if taken {
		s.counters.CountDelivered(packet)
	} else if !wanted {
		s.counters.RX.Dropped.Count("no_destination")
	}
}

// Congested implements session.Backpressure.
func (s *Set) Congested(route session.Route) bool {
	return slices.ContainsFunc(s.ports, func(r *running) bool { return r.Output && r.Selects(route) && r.Congested() })
}

// Gap implements session.GapListener.
func (s *Set) Gap(route session.Route, sending bool) {
	for _, r := range s.ports {
		switch {
		case !sending && r.Selects(route):
			r.OutputLost()
		case sending && route.Cargo == session.Octets && r.feeds(route):
			r.InputLost()
		}
	}
}

func (r *running) feeds(route session.Route) bool {
	return slices.ContainsFunc(r.steering.Streams, func(stream session.Stream) bool { return stream.Route == route })
}

// Flush starts writing what was delivered.
func (s *Set) Flush() {
	for _, r := range s.ports {
		r.Flush()
	}
}

// DiscardDatagrams drops the input that cannot be made to wait.
func (s *Set) DiscardDatagrams(reason string) {
	for _, r := range s.ports {
		if !r.kept && time.Now().After(r.keepUntil) {
			r.DiscardDatagrams(reason)
		}
	}
}

// Report brings the link's drop counters up to date, and returns each port's status.
func (s *Set) Report() (reports []status.Port) {
	for _, r := range s.ports {
		count := func(sending bool, reason string, n uint64) {
			r.status.Dropped.Add(reason, n)
			s.counters.CountDropped(sending, reason, n)
		}
		r.TakeDrops(count)
		// The device's sending is the link's receiving.
		r.device.takeDrops(func(sending bool, reason string, n uint64) { count(!sending, "port_"+reason, n) })
		report := r.status
		report.Dropped = report.Dropped.Clone()
		if err := r.Fault(); err != nil {
			report.Message = err.Error()
		}
		report.Open = report.Message == ""
		reports = append(reports, report)
	}
	return reports
}

// device makes a port.Device of each opening of a Spec.
type device struct {
	spec hwio.Spec
	mu   sync.Mutex
	last hwio.DropCounter
}

func (d *device) open(ctx context.Context) (port.Device, error) {
	modem, err := d.spec.Open(ctx)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.last, _ = modem.(hwio.DropCounter)
	return openDevice{modem}, nil
}

func (d *device) takeDrops(count func(sending bool, reason string, n uint64)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.last != nil {
		d.last.TakeDrops(count)
	}
}

type openDevice struct{ hwio.Modem }

// Reset makes Close abort a connection.
func (d openDevice) Reset() {
	if connection, ok := d.Modem.(interface{ Reset() }); ok {
		connection.Reset()
	}
}

func (d openDevice) Read(take func([]byte)) error {
	chunks, err := d.Modem.Read()
	for _, chunk := range chunks {
		take(chunk.Data)
	}
	return err
}
