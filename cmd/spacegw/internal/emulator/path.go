// Package emulator stands in for the space between two gateways. A Path is the
// model, which does no I/O and reads no clock; Relay applies it between two modems.
package emulator

import (
	"math"
	"math/rand/v2"
	"time"
)

// LightMetersPerSecond is the speed of light in a vacuum.
const LightMetersPerSecond = 299_792_458

// LightTime is the delay over a range.
func LightTime(meters float64) time.Duration {
	return time.Duration(math.Round(meters / LightMetersPerSecond * float64(time.Second)))
}

// Profile describes a channel. Its zero value is a perfect one.
type Profile struct {
	// Delay is the time of flight, one way.
	Delay time.Duration
	// Pass, if it is set, moves the ends, and takes the place of Delay.
	Pass Pass
	// BitsPerSecond, if it is set, makes frames take their turn and their time on the line.
	BitsPerSecond float64
	// HalfDuplex makes an end deaf while it sends. It needs BitsPerSecond.
	HalfDuplex bool
	// BitErrorRate is the chance that a bit is flipped, and FrameLoss that a frame
	// vanishes. Each bit and each frame is independent of the others.
	BitErrorRate, FrameLoss float64
	// Nothing crosses, in either direction, in the last FadeFor of every FadeEvery.
	FadeEvery, FadeFor time.Duration
	// Seed fixes which frames are lost and which bits are flipped.
	Seed uint64
}

func (p *Profile) faded(now time.Duration) bool {
	return p.FadeEvery > 0 && now%p.FadeEvery >= p.FadeEvery-p.FadeFor
}

// RangeMeters is the distance between the ends at a time since the channel began.
func (p *Profile) RangeMeters(at time.Duration) float64 {
	if p.Pass == (Pass{}) {
		return p.Delay.Seconds() * LightMetersPerSecond
	}
	return p.Pass.rangeMeters(at.Seconds())
}

// flightNanos is the time of flight of a bit that leaves at departure.
func (p *Profile) flightNanos(departure time.Duration) float64 {
	if p.Pass == (Pass{}) {
		return float64(p.Delay)
	}
	return 1e9 * p.Pass.flightSeconds(departure.Seconds())
}

// Direction is one way through a channel.
type Direction int

// The directions between the ends A and B.
const (
	AToB Direction = iota
	BToA
)

func (d Direction) String() string { return [...]string{"A to B", "B to A"}[d] }

// Counts is what a Path has done.
type Counts struct {
	Frames, Bytes uint64 // all that entered
	Faded, Lost   uint64 // frames that did not cross
	Collided      uint64 // frames that met a half-duplex end while it sent
	Damaged       uint64 // frames that crossed with flipped bits
	FlippedBits   uint64
}

// Path is one direction of a channel. It serves one goroutine.
type Path struct {
	Counts  Counts
	profile Profile
	free    time.Duration // when the sender has sent all that it was given
	losses  events        // among frames
	flips   events        // among bits
}

// NewPath returns one direction of a channel. The two directions' errors are independent.
func NewPath(profile Profile, direction Direction) *Path {
	return &Path{
		profile: profile,
		losses:  newEvents(profile.FrameLoss, profile.Seed, 2*uint64(direction)),
		flips:   newEvents(profile.BitErrorRate, profile.Seed, 2*uint64(direction)+1),
	}
}

// Crossing is the timing of one frame.
type Crossing struct {
	// Departure is when its first bit leaves, and Airtime how long the others take to follow.
	Departure, Airtime time.Duration
	FlightNanos        float64
}

// Arrival is when the frame's last bit is in.
func (c Crossing) Arrival() time.Duration {
	return c.Departure + c.Airtime + time.Duration(math.Round(c.FlightNanos))
}

// Cross sends a frame that is handed over at now, the time since the channel began.
// It flips bits in place. A frame that does not arrive still takes its time on the line.
func (p *Path) Cross(now time.Duration, frame []byte) (c Crossing, arrives bool) {
	c.Departure = max(now, p.free)
	c.FlightNanos = p.profile.flightNanos(c.Departure)
	if rate := p.profile.BitsPerSecond; rate > 0 {
		c.Airtime = time.Duration(8e9 * float64(len(frame)) / rate)
	}
	p.free = c.Departure + c.Airtime
	p.Counts.Frames++
	p.Counts.Bytes += uint64(len(frame))
	// Every frame takes its share of chance, so that a fade does not move later errors.
	_, lost := p.losses.next(1)
	flipped := p.flipBits(frame)
	switch {
	case p.profile.faded(c.Departure):
		p.Counts.Faded++
		return c, false
	case lost:
		p.Counts.Lost++
		return c, false
	case flipped > 0:
		p.Counts.Damaged++
		p.Counts.FlippedBits += flipped
	}
	return c, true
}

func (p *Path) flipBits(frame []byte) (flipped uint64) {
	bits := 8 * uint64(len(frame))
	for bit := uint64(0); ; bit++ {
		skipped, found := p.flips.next(bits - bit)
		if !found {
			return flipped
		}
		bit += skipped
		frame[bit/8] ^= 0x80 >> (bit % 8)
		flipped++
	}
}

// events picks from an endless run of trials, each with the same chance. It draws
// the geometric gaps between events, so the trials in between cost nothing.
type events struct {
	random *rand.Rand
	// hazard is -ln(1 - chance): an exponential variate over it, rounded down, is geometric.
	hazard float64
	gap    uint64 // trials before the next event
}

func newEvents(chance float64, seed, stream uint64) events {
	const goldenRatio = 0x9E3779B97F4A7C15 // spreads neighbouring streams over the generator's states
	e := events{random: rand.New(rand.NewPCG(seed, (stream+1)*goldenRatio)), hazard: -math.Log1p(-min(chance, 1))}
	e.drawGap()
	return e
}

func (e *events) drawGap() {
	const never = 1 << 63
	e.gap = never
	if e.hazard > 0 {
		e.gap = uint64(min(e.random.ExpFloat64()/e.hazard, never))
	}
}

// next runs up to limit trials, stopping after an event. It returns how many came before that.
func (e *events) next(limit uint64) (skipped uint64, found bool) {
	if e.gap >= limit {
		e.gap -= limit
		return limit, false
	}
	skipped = e.gap
	e.drawGap()
	return skipped, true
}
