package emulator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"spacegw/hwio"
	"spacegw/internal/modemstamp"
	"spacegw/internal/ring"
	"spacegw/internal/status"
)

// The bounds on the memory for each direction's frames in flight.
const (
	minLineBytes = 4 << 20
	maxLineBytes = 512 << 20
)

// DefaultMaxBitsPerSecond suits a Relay whose line rate is not known.
const DefaultMaxBitsPerSecond = 1e9

// Open opens the modems at the two ends of a channel, or neither.
func Open(ctx context.Context, specA, specB hwio.Spec) (a, b hwio.Modem, err error) {
	if a, err = specA.Open(ctx); err != nil {
		return nil, nil, fmt.Errorf("side A: %w", err)
	}
	if b, err = specB.Open(ctx); err != nil {
		return nil, nil, errors.Join(fmt.Errorf("side B: %w", err), a.Close())
	}
	return a, b, nil
}

// Relay is a channel in real time between two modems.
type Relay struct {
	Profile Profile
	// MaxBitsPerSecond sizes the memory for frames in flight. It does not pace them.
	MaxBitsPerSecond float64
	// Began is the time from which the profile counts. If it is zero, that is the call of Run.
	Began time.Time
	// Stamps makes the relay a modem to both gateways, which reports exact timestamps.
	// B's modem keeps a clock that is ClockOffset ahead of A's.
	Stamps      bool
	ClockOffset time.Duration
}

// Report is what happened in one direction.
type Report struct {
	Counts
	// Dropped is what the relay and its modems lost beyond what the profile asked for.
	Dropped status.Drops `json:"dropped"`
}

// Run relays until ctx ends or a modem fails, and closes the modems. Its reports
// are indexed by Direction.
func (r Relay) Run(ctx context.Context, a, b hwio.Modem) ([2]Report, error) {
	running, stop := context.WithCancel(ctx)
	defer stop()
	failure := make(chan error, 1)
	var workers sync.WaitGroup
	work := func(f func() error) {
		workers.Go(func() {
			if err := f(); running.Err() == nil {
				select {
				case failure <- err:
				default:
				}
				stop()
			}
		})
	}

	if r.Began.IsZero() {
		r.Began = time.Now()
	}
	a, b = &sharedModem{Modem: a}, &sharedModem{Modem: b}
	lanes := [2]*lane{r.newLane(AToB, a, b), r.newLane(BToA, b, a)}
	if r.Profile.HalfDuplex {
		lanes[AToB].deafenBy(lanes[BToA])
		lanes[BToA].deafenBy(lanes[AToB])
	}
	for _, l := range lanes {
		work(l.receive)
		work(func() error { return l.deliver(running.Done()) })
	}
	<-running.Done()
	closeErr := errors.Join(a.Close(), b.Close())
	workers.Wait()
	close(failure)
	return reports(lanes), errors.Join(<-failure, closeErr)
}

func reports(lanes [2]*lane) (all [2]Report) {
	for direction, l := range lanes {
		all[direction] = Report{Counts: l.path.Counts, Dropped: l.dropped}
		all[direction].Collided = l.collided
		if counter, ok := l.from.(hwio.DropCounter); ok {
			counter.TakeDrops(func(sending bool, reason string, n uint64) {
				if sending {
					lanes[1-direction].dropped.Add(reason, n)
				} else {
					l.dropped.Add(reason, n)
				}
			})
		}
	}
	return all
}

// lane is one direction of a relay.
type lane struct {
	from, to  hwio.Modem
	began     time.Time
	path      *Path
	line      *delayLine
	unordered unorderedLine
	dropped   status.Drops
	keyed     *keying // nil unless the channel is half duplex
	collided  uint64
	stamper   *stamper // nil without stamps
}

// deafenBy loses the frames that arrive while the opposite lane's sender is deaf.
func (l *lane) deafenBy(opposite *lane) {
	opposite.keyed = new(keying)
	l.line.jammed = func(from, until time.Duration) bool {
		overlaps := opposite.keyed.overlaps(from, until)
		if overlaps {
			l.collided++
		}
		return overlaps
	}
}

func (r Relay) newLane(direction Direction, from, to hwio.Modem) *lane {
	const stall = 50 * time.Millisecond // of the goroutine that empties the line
	bytesFor := func(span time.Duration) int {
		return int(min(max((span+stall).Seconds()*r.MaxBitsPerSecond/8, minLineBytes), maxLineBytes))
	}
	flight := max(r.Profile.Delay, LightTime(r.Profile.Pass.FarthestMeters))
	return &lane{
		from: from, to: to, began: r.Began, stamper: r.newStamper(direction), dropped: status.Drops{},
		path:      NewPath(r.Profile, direction),
		line:      newDelayLine(bytesFor(flight)),
		unordered: unorderedLine{added: ring.NewBell(), freeBytes: bytesFor(flight + r.Profile.Ways[direction].Lateness)},
	}
}

func (l *lane) receive() error {
	for {
		chunks, err := l.from.Read()
		if err != nil {
			return err
		}
		now := time.Since(l.began)
		for _, chunk := range chunks {
			if err := l.launch(now, chunk.Data); err != nil {
				return err
			}
		}
	}
}

func (l *lane) launch(now time.Duration, datagram []byte) (err error) {
	var header modemstamp.Header
	frame := datagram
	if l.stamper != nil {
		var ok bool
		if header, frame, ok = modemstamp.Parse(datagram); !ok {
			l.dropped.Count("no_stamp_header")
			return nil
		}
	}
	crossing, arrives := l.path.Cross(now, frame)
	if l.keyed != nil {
		l.keyed.add(crossing.Departure, crossing.Departure+crossing.Airtime+l.path.way.Turnaround)
	}
	if l.stamper != nil {
		err = l.stamper.stamp(datagram, header, crossing, l.from)
	}
	prefix := slices.Clip(datagram[:len(datagram)-len(frame)])
	if len(crossing.Frame) != len(frame) {
		datagram = slices.Concat(prefix, crossing.Frame)
	}
	if crossing.Echo != nil {
		l.kept(l.unordered.put(unorderedFrame{data: slices.Concat(prefix, crossing.Echo), arrival: crossing.Departure + crossing.Airtime, echo: true}))
	}
	if !arrives {
		return err
	}
	putLate := func(late time.Duration) {
		l.kept(l.unordered.put(unorderedFrame{data: slices.Clone(datagram), arrival: crossing.Arrival() + late, airtime: crossing.Airtime}))
	}
	if crossing.Late > 0 {
		putLate(crossing.Late)
	} else {
		l.kept(l.line.put(datagram, crossing))
	}
	if crossing.Copied {
		putLate(crossing.CopyLate)
	}
	return err
}

func (l *lane) kept(hadRoom bool) {
	if !hadRoom {
		l.dropped.Count("delay_line_full")
	}
}

// deliver empties both lines in the order of arrival, however late it runs.
func (l *lane) deliver(done <-chan struct{}) (err error) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for err == nil {
		// A copy is put after its original, so looking in this order cannot miss that.
		unordered, ordered := l.unordered.nextArrival(), never
		var added ring.Bell
		if first := l.line.flights.Peek(); first != nil {
			ordered = first.arrival
		} else {
			added = l.line.added
		}
		switch now := time.Since(l.began); {
		case ordered <= min(now, unordered):
			err = l.line.take(min(now, unordered), l.to.Write)
		case unordered <= now:
			err = l.deliverUnordered(l.unordered.take())
		default:
			timer.Reset(min(ordered, unordered, now+time.Hour) - now)
			select {
			case <-timer.C:
			case <-added:
			case <-l.unordered.added:
			case <-done:
				return nil
			}
		}
	}
	return err
}

func (l *lane) deliverUnordered(f unorderedFrame) error {
	switch {
	case f.echo:
		return l.from.Write(f.data, []int{len(f.data)})
	case l.line.jammed != nil && l.line.jammed(f.arrival-f.airtime, f.arrival):
		return nil
	default:
		return l.to.Write(f.data, []int{len(f.data)})
	}
}
