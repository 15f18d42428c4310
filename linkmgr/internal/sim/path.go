package sim

import (
	"math"
	"slices"
	"time"

	"spacegw/encap"
	"spacegw/hwio"
	"spacegw/internal/impair"
)

// echoDelay is how long an echo takes to return to its sender.
const echoDelay = 200 * time.Microsecond

// Path is what happens to frames in one direction. Only Faults let one overtake another.
type Path struct {
	Delay time.Duration
	// Jitter adds up to this much to each frame's delay.
	Jitter time.Duration
	// Loss is the share of frames that vanish. At 1 it is an outage of this direction.
	Loss float64
	// BitErrorRate flips bits: of the line between Coded stations, and else of the frames.
	BitErrorRate float64
	// Faults reorder, repeat, echo and damage frames. Between Coded stations, a slip
	// moves the rest of the line.
	impair.Faults
	// Tamper may change what is not lost. An empty result loses it.
	Tamper func(data []byte) []byte
}

// flight is something on its way.
type flight struct {
	data        []byte
	first, last time.Time // when its first and last bits arrive
	sensed      bool      // the receiver has noticed its start
	echo        bool
}

// burst is a time during which an end sends without a pause.
type burst struct{ from, until time.Time }

// line is what one end has sent.
type line struct {
	free        time.Time // when the last bit so far will have left
	bursts      []burst   // the latest, in a half-duplex world
	flights     []flight  // by arrival; the other end's echoes are among them
	lastArrival time.Time // of the frames that keep their order
	bits        impair.Line
	spare       [][]byte
}

func (l *line) departure(now time.Time) time.Time {
	if l.free.After(now) {
		return l.free
	}
	return now
}

func (l *line) nextArrival() time.Time {
	switch {
	case len(l.flights) == 0:
		return time.Time{}
	case l.flights[0].sensed:
		return l.flights[0].last
	default:
		return l.flights[0].first
	}
}

func (l *line) recordBurst(from, until time.Time) {
	const keptBursts = 64
	if n := len(l.bursts); n > 0 && !from.After(l.bursts[n-1].until) {
		l.bursts[n-1].until = until
		return
	}
	l.bursts = append(l.bursts[max(0, len(l.bursts)-keptBursts):], burst{from, until})
}

func (l *line) sendsDuring(f flight, turnaround time.Duration) bool {
	for _, b := range l.bursts {
		if b.from.Before(f.last) && f.first.Before(b.until.Add(turnaround)) {
			return true
		}
	}
	return false
}

func (l *line) copyOf(data []byte) []byte {
	var buffer []byte
	if n := len(l.spare); n > 0 {
		buffer, l.spare = l.spare[n-1], l.spare[:n-1]
	}
	return append(buffer, data...)
}

// add inserts a flight that comes so much after its time.
func (l *line) add(f flight, late time.Duration) {
	f.first, f.last = f.first.Add(late), f.last.Add(late)
	at := len(l.flights)
	for at > 0 && l.flights[at-1].last.After(f.last) {
		at--
	}
	l.flights = slices.Insert(l.flights, at, f)
}

// launch puts a copy of data on the path to the other end.
func (e *End) launch(data []byte, airtime time.Duration) {
	w, l, path := e.world, &e.line, &e.Out
	departure := l.departure(w.Now)
	l.free = departure.Add(airtime)
	e.Counters.TX.LineBytes += uint64(len(data))
	if w.HalfDuplex {
		l.recordBurst(departure, l.free)
	}
	fate := path.Fate(w.Rand)
	if back := &e.peer.line; fate.Echoed && len(data) > 0 {
		back.add(flight{data: back.copyOf(data), first: departure, last: l.free, sensed: true, echo: true}, echoDelay)
	}
	if path.Loss > 0 && w.Rand.Float64() < path.Loss {
		return
	}
	data = l.copyOf(data)
	w.flipBits(data, path.BitErrorRate)
	l.bits.Stream = e.coded && !w.HalfDuplex // a half-duplex receiver finds its bits anew in each frame
	data, _, _ = l.bits.Damage(&path.Faults, w.Rand, data)
	if path.Tamper != nil {
		data = path.Tamper(data)
	}
	if len(data) == 0 {
		return
	}
	last := l.free.Add(path.Delay)
	if path.Jitter > 0 {
		last = last.Add(time.Duration(w.Rand.Int64N(int64(path.Jitter))))
	}
	if last.After(l.lastArrival) {
		l.lastArrival = last
	}
	f := flight{data: data, first: l.lastArrival.Add(-airtime), last: l.lastArrival, sensed: !w.HalfDuplex}
	l.add(f, fate.Late)
	if fate.Copied {
		f.data = l.copyOf(data)
		l.add(f, fate.CopyLate)
	}
}

func (w *World) flipBits(data []byte, rate float64) {
	if rate == 0 {
		return
	}
	gap := func() float64 { return math.Floor(w.Rand.ExpFloat64() / -math.Log1p(-rate)) }
	for bit := gap(); bit < float64(8*len(data)); bit += 1 + gap() {
		data[int(bit)/8] ^= 0x80 >> (int(bit) % 8)
	}
}

// takeArrivals receives what is due. In a half-duplex world, the first byte of a frame
// shows in RX.LineBytes as it arrives, for carrier sense.
func (e *End) takeArrivals() {
	w, l := e.world, &e.peer.line
	for len(l.flights) > 0 && !l.nextArrival().After(w.Now) {
		f := &l.flights[0]
		listening := e.Session != nil && e.Link.Receives && !e.unplugged()
		switch {
		case !f.sensed:
			if f.sensed = true; listening && !e.line.free.Add(e.Turnaround).After(w.Now) {
				e.Counters.RX.LineBytes++
			}
			continue
		case w.HalfDuplex && !f.echo && e.line.sendsDuring(*f, e.Turnaround):
			w.Collisions++
		case listening:
			e.stamp = kernelStamp(f.first)
			e.arrive(f.data)
		}
		l.spare, l.flights = append(l.spare, f.data[:0]), l.flights[1:]
	}
}

func (e *End) arrive(data []byte) {
	e.Counters.RX.LineBytes += uint64(len(data))
	if e.coded {
		e.decoder.Decode(data, e.receive)
		e.Counters.Line = e.decoder.Stats()
		return
	}
	e.Counters.Line.Markers++
	e.receive(encap.Frame{Data: data})
}

func kernelStamp(at time.Time) hwio.Stamp {
	return hwio.Stamp{UnixNanos: at.UnixNano(), Source: hwio.StampKernel}
}
