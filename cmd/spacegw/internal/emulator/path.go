// Package emulator stands in for the space between two gateways. A Path is the
// model, which does no I/O and reads no clock; Relay applies it between two modems.
package emulator

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"spacegw/internal/impair"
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
	// HalfDuplex makes an end deaf while it sends. It needs both ways' BitsPerSecond.
	HalfDuplex bool
	// Ways are indexed by Direction.
	Ways [2]Way
	// Seed fixes which frames and which bits are hit.
	Seed uint64
}

// Way is what a channel does in one direction.
type Way struct {
	// BitsPerSecond, if it is set, makes frames take their turn and their time on the line.
	BitsPerSecond float64
	// Turnaround is how long a half-duplex sender stays deaf after its last bit.
	Turnaround time.Duration
	// BitErrorRate is the chance that a bit is flipped, and FrameLoss that a frame
	// vanishes. Each bit and each frame is independent of the others.
	BitErrorRate, FrameLoss float64
	// Nothing crosses in the last FadeFor of every FadeEvery. With FadeMin, each fade's
	// length is drawn between the two.
	FadeEvery, FadeFor, FadeMin time.Duration
	// Nothing crosses for OutageFor from OutageAt, once.
	OutageAt, OutageFor time.Duration
	// FadeNoise fills fades and the outage with random bits, as a demodulator does.
	FadeNoise bool
	impair.Faults
	// Stream is that of impair.Line.
	Stream bool
}

// BothWays is a channel whose directions are alike.
func BothWays(way Way) [2]Way { return [2]Way{way, way} }

// faded gives both directions the same fades, if they have the same settings.
func (w *Way) faded(now time.Duration, seed uint64) bool {
	if now >= w.OutageAt && now-w.OutageAt < w.OutageFor {
		return true
	}
	if w.FadeEvery == 0 {
		return false
	}
	length := w.FadeFor
	if w.FadeMin > 0 {
		var draw rand.PCG
		draw.Seed(seed, uint64(now/w.FadeEvery))
		length -= time.Duration(draw.Uint64() % uint64(w.FadeFor-w.FadeMin+1))
	}
	return now%w.FadeEvery >= w.FadeEvery-length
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
	Frames   uint64 `json:"frames"` // all that entered
	Bytes    uint64 `json:"bytes"`
	Faded    uint64 `json:"faded"`
	Lost     uint64 `json:"lost"`
	Collided uint64 `json:"collided"` // met a half-duplex end while it was deaf
	// The rest count frames that crossed, but for Echoed.
	Damaged     uint64 `json:"damaged"` // with flipped bits
	FlippedBits uint64 `json:"flipped_bits"`
	Bursts      uint64 `json:"bursts"`
	Slips       uint64 `json:"slips"`
	Reordered   uint64 `json:"reordered"`
	Duplicated  uint64 `json:"duplicated"`
	Echoed      uint64 `json:"echoed"`
}

// Path is one direction of a channel. It serves one goroutine.
type Path struct {
	Counts  Counts
	profile Profile
	way     Way
	free    time.Duration // when the sender has sent all that it was given
	losses  events        // among frames
	flips   events        // among bits
	faults  *rand.Rand
	noise   *rand.Rand
	bits    impair.Line
}

// NewPath returns one direction of a channel. The two directions' errors are independent.
func NewPath(profile Profile, direction Direction) *Path {
	way, stream := profile.Ways[direction], 2*uint64(direction)
	return &Path{
		profile: profile, way: way, bits: impair.Line{Stream: way.Stream},
		losses: newEvents(way.FrameLoss, profile.Seed, stream),
		flips:  newEvents(way.BitErrorRate, profile.Seed, stream+1),
		faults: newRandom(profile.Seed, stream+4),
		noise:  newRandom(profile.Seed, stream+5),
	}
}

// Crossing is what becomes of one frame.
type Crossing struct {
	// Departure is when its first bit leaves, and Airtime how long the others take to follow.
	Departure, Airtime time.Duration
	FlightNanos        float64
	// Frame is what arrives. A slip in a stream can change its length.
	Frame []byte
	// Echo is the frame as it was sent, if it returns to its sender.
	Echo []byte
	impair.Fate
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
	if rate := p.way.BitsPerSecond; rate > 0 {
		c.Airtime = time.Duration(8e9 * float64(len(frame)) / rate)
	}
	p.free = c.Departure + c.Airtime
	p.Counts.Frames++
	p.Counts.Bytes += uint64(len(frame))
	// Every frame takes its share of chance, so that a fade does not move later errors.
	_, lost := p.losses.next(1)
	if c.Fate = p.way.Fate(p.faults); c.Echoed {
		c.Echo = slices.Clone(frame)
		p.Counts.Echoed++
	}
	flipped := p.flipBits(frame)
	var burst, slipped bool
	c.Frame, burst, slipped = p.bits.Damage(&p.way.Faults, p.faults, slices.Clip(frame))
	switch {
	case p.way.faded(c.Departure, p.profile.Seed):
		p.Counts.Faded++
		if p.way.FadeNoise {
			for i := range c.Frame {
				c.Frame[i] = byte(p.noise.Uint32())
			}
		}
		c.Fate = impair.Fate{}
		return c, p.way.FadeNoise
	case lost:
		p.Counts.Lost++
		return c, false
	}
	p.Counts.FlippedBits += flipped
	countIf(&p.Counts.Damaged, flipped > 0)
	countIf(&p.Counts.Bursts, burst)
	countIf(&p.Counts.Slips, slipped)
	countIf(&p.Counts.Reordered, c.Late > 0)
	countIf(&p.Counts.Duplicated, c.Copied)
	return c, len(c.Frame) > 0
}

func countIf(count *uint64, happened bool) {
	if happened {
		*count++
	}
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
