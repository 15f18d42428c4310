package oisl_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"time"

	"spacegw/encap"
	"spacegw/hwio"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
	"spacegw/pnt"
)

// flyby drives the two ends of a world itself, as satellites whose modems give exact
// stamps. Light is traced from one position to the other, so the truth owes nothing to
// the ranger's model. Times are true seconds since sim.Start.
type flyby struct {
	*sim.World
	ends      [2]*satellite
	now       float64
	loss      float64
	closestAt float64
	random    *rand.Rand
}

type satellite struct {
	*sim.End
	pacer                *session.Pacer
	speedMps, sideMeters float64
	// Its clock reads offset + (1 + drift) × the true time.
	offset, drift float64
	// Its stamps are taken this long before a bit leaves the aperture, and after one enters.
	txDelay, rxDelay float64
	// blind makes its modem answer no probe.
	blind    bool
	lineFree float64
	incoming []photon
}

type photon struct {
	arrival float64
	frame   []byte
}

// newFlyby passes at 500 km and 14 km/s, with clocks 5 s apart that drift by 1e-9.
func newFlyby(w *sim.World, closestAt float64) *flyby {
	f := &flyby{World: w, closestAt: closestAt, random: rand.New(rand.NewPCG(5, 6)), ends: [2]*satellite{
		{End: w.A, speedMps: 7000},
		{End: w.B, speedMps: -7000, sideMeters: 500e3, offset: 5, drift: 1e-9},
	}}
	for _, s := range f.ends {
		s.pacer = session.NewPacer(s.Session, s.Plan, s.Link.RateBps)
		s.pacer.EnableProbes()
	}
	return f
}

func (f *flyby) distance(a *satellite, atA float64, b *satellite, atB float64) float64 {
	return math.Hypot(a.speedMps*(atA-f.closestAt)-b.speedMps*(atB-f.closestAt), a.sideMeters-b.sideMeters)
}

func (f *flyby) trueMeters(at float64) float64 { return f.distance(f.ends[0], at, f.ends[1], at) }

func (s *satellite) reading(at float64) float64 { return at + (s.offset + s.drift*at) }

func (s *satellite) stamp(at float64) hwio.Stamp {
	picos := int64(math.Round(1e12 * (s.reading(at) + 1000))) // the 1000 s keep it positive
	return hwio.Stamp{UnixNanos: sim.Start.UnixNano() - 1000e9 + picos/1000, Picos: uint16(picos % 1000), Source: hwio.StampModem}
}

// fly lets time pass in turns of a pump, and calls look after every tenth.
func (f *flyby) fly(seconds float64, look func()) {
	const turn = 2 * time.Millisecond
	for n := range int(seconds / turn.Seconds()) {
		f.Now = f.Now.Add(turn)
		f.now = f.Elapsed().Seconds()
		f.turn(f.ends[0], f.ends[1])
		f.turn(f.ends[1], f.ends[0])
		if n%10 == 0 && look != nil {
			look()
		}
	}
}

func (f *flyby) turn(s, peer *satellite) {
	for ; len(s.incoming) > 0 && s.incoming[0].arrival <= f.now; s.incoming = s.incoming[1:] {
		p := s.incoming[0]
		s.Session.Receive(f.Now, session.Frame{Frame: encap.Frame{Data: p.frame}, Stamp: s.stamp(p.arrival + s.rxDelay)})
	}
	s.Session.Advance(f.Now)
	var buffer [2048]byte
	for frame := s.pacer.Next(f.Now, buffer[:0]); len(frame) > 0; frame = s.pacer.Next(f.Now, buffer[:0]) {
		departure := max(s.lineFree, f.now+1e-3*f.random.Float64())
		s.lineFree = departure + 1e-6
		if s.OnTransmit != nil {
			s.OnTransmit(f.Now, frame)
		}
		if h := s.pacer.TakeHandoff(); h.Wanted {
			h.FromNanos, h.UntilNanos = f.Now.UnixNano(), f.Now.UnixNano()
			s.pacer.HandedOver(h)
		}
		if s.blind {
			s.pacer.Departed(hwio.Stamp{})
		} else if s.pacer.Probing() {
			s.pacer.Departed(s.stamp(departure - s.txDelay))
		}
		arrival := departure
		for range 5 {
			arrival = departure + f.distance(s, departure, peer, arrival)/pnt.LightMetersPerSecond
		}
		if f.random.Float64() >= f.loss {
			peer.incoming = append(peer.incoming, photon{arrival, bytes.Clone(frame)})
		}
	}
}
