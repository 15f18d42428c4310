package skylink

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"
	"time"

	"spacegw/encap/skylink"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// event is one step of a scenario that the flown library played.
type event struct {
	T           int
	Node, Event string
	VC          int
	TX, RX      uint16
	Payload     testenv.Hex
	Frame       testenv.Hex
	Delivered   []testenv.Hex
	After       struct {
		ARQState  skylink.ARQState `json:"arq_state"`
		RXCounter uint16           `json:"rx_counter"`
		Wait      int              `json:"ms_to_own_window"`
	}
}

// flownPeer applies the receiving rules of the flown library to our frames.
type flownPeer struct {
	t        *testing.T
	expected [skylink.Channels]int
	// strict is false while the scenario has the counters out of step on purpose.
	strict     bool
	sent       uint16 // packets of its ARQ session
	next       uint16
	held       map[uint16][]byte
	delivered  [][]byte
	windowEnds time.Time
	replies    []skylink.Extensions
}

func (p *flownPeer) receive(at time.Time, f skylink.Frame, data []byte) {
	fail := func(why string) { p.t.Errorf("at %v: %s: %+v", at.Sub(sim.Start), why, f) }
	if at.Before(p.windowEnds) {
		fail("sent in the peer's window")
	}
	if !f.Has(skylink.WithTDD) || f.TDD.WindowMillis < 250 || f.TDD.WindowMillis > 5000 ||
		f.TDD.RemainingMillis < 1 || f.TDD.RemainingMillis > f.TDD.WindowMillis {
		fail("bad timing")
	}
	if f.Channel != amateurChannel {
		mac := hmac.New(sha256.New, testenv.Unhex(p.t, testKey))
		if mac.Write(data[:len(data)-8]); !bytes.Equal(mac.Sum(nil)[:8], f.Tag) {
			fail("bad tag")
		}
		if (int(f.Counter)-p.expected[f.Channel]+65000)%65000 > 24 {
			if p.strict {
				fail("bad counter")
			}
			return
		}
		p.expected[f.Channel] = (int(f.Counter) + 1) % 65000
	}
	p.replies = append(p.replies, f.Extensions)
	switch {
	case f.Has(skylink.WithControl) && f.Control.RX > p.sent:
		fail("acknowledges what was never sent")
	case f.Has(skylink.WithSequence) && f.Sequence > p.next+16:
		fail("beyond the horizon")
	case f.Has(skylink.WithSequence):
		for p.held[f.Sequence] = f.Payload; p.held[p.next] != nil; p.next++ {
			p.delivered = append(p.delivered, p.held[p.next])
		}
	case f.HasPayload:
		p.delivered = append(p.delivered, f.Payload)
	}
}

// hearsItself notes what the recorded peer has sent.
func (p *flownPeer) hearsItself(start time.Time, f skylink.Frame) {
	if f.Has(skylink.WithSequence) {
		p.sent = max(p.sent, f.Sequence+1)
	}
	p.strict = p.strict || f.Has(skylink.WithCounterReset)
	if len(f.Tag) > 0 {
		p.windowEnds = start.Add(time.Duration(f.TDD.RemainingMillis) * time.Millisecond)
	}
}

// scriptedHost offers packets whether the link is up or not.
type scriptedHost struct {
	queues    [skylink.Channels]scriptedQueue
	delivered [][]byte
}

type scriptedQueue [][]byte

func (h *scriptedHost) Source(route session.Route) session.Source { return &h.queues[route.Channel] }
func (h *scriptedHost) Deliver(_ session.Route, packet []byte) {
	h.delivered = append(h.delivered, bytes.Clone(packet))
}
func (q *scriptedQueue) Pending() bool { return len(*q) > 0 }
func (q *scriptedQueue) Next(time.Time) (packet []byte) {
	if q.Pending() {
		packet, *q = (*q)[0], (*q)[1:]
	}
	return packet
}

// play takes one node's part in a scenario, and returns the other as it ends up.
func play(t *testing.T, events []event, node string) *flownPeer {
	w := sim.New(t, end(node, keyed(t, testKey)+`initiate: false, channels: [{id: 0, carries: packets},
		{id: 1, carries: packets}, {id: 2, carries: packets}, {id: 3, carries: packets, authenticate: false}]`))
	host := new(scriptedHost)
	s := must(newStation(w.A.Plan.(*plan), session.Env{Host: host, Counters: w.A.Counters, Log: stationOf(w.A).env.Log, Start: w.Now, Store: w.A.Store}))
	w.A.Session = s
	peer := &flownPeer{t: t, strict: true, held: map[uint16][]byte{}}
	runTo := func(until time.Time) {
		for ; w.Now.Before(until); w.Now = w.Now.Add(time.Millisecond) {
			s.Advance(w.Now)
			if data := s.Transmit(w.Now, nil, true); len(data) > 0 {
				peer.receive(w.Now, must(skylink.Parse(data, skylink.FS1)), data)
			}
		}
	}
	var onAir []byte
	var onAirSince time.Time
	var wanted [][]byte
	for _, e := range events {
		runTo(sim.Start.Add(time.Duration(e.T) * time.Millisecond))
		c := s.channels[e.VC]
		switch ours := e.Node == node; {
		case e.Event == "set_counters" && ours:
			c.sent.next, c.expected.next, c.expected.known = e.TX, e.RX, true
		case e.Event == "set_counters":
			peer.expected[e.VC], peer.strict = int(e.RX), e.RX != 1000
		case e.Event == "connect" && ours:
			s.plan.initiate, s.newSessionID = true, func() uint32 { return uint32(e.T) }
			c.arq.Connect(w.Now)
			peer.receive(sendAtOnce(s, w.Now))
		case e.Event == "send" && ours && len(e.Payload) > 0: // no source gives an empty packet
			s.plan.initiate = true
			host.queues[e.VC] = append(host.queues[e.VC], e.Payload)
		case e.Event == "tx" && !ours:
			onAir, onAirSince = e.Frame, w.Now
		case e.Event == "rx" && !ours:
			for _, packet := range e.Delivered {
				if len(packet) > 0 {
					wanted = append(wanted, packet)
				}
			}
		case e.Event == "rx":
			f := must(skylink.Parse(onAir, skylink.FS1))
			host.delivered, c = nil, s.channels[f.Channel]
			heardBefore := s.heardAt
			w.A.Inject(onAir)
			if fmt.Sprintf("%x", host.delivered) != fmt.Sprintf("%x", e.Delivered) || c.arq.State() != e.After.ARQState ||
				c.verifies() && c.expected.next != e.After.RXCounter {
				t.Errorf("at %d ms: delivered %x in state %d, expecting counter %d; want %+v", e.T, host.delivered, c.arq.State(), c.expected.next, e)
			}
			if s.heardAt != heardBefore {
				peer.hearsItself(onAirSince, f)
				if wait := s.schedule.Next().Sub(w.Now).Milliseconds(); wait < int64(e.After.Wait)-1 || wait > int64(e.After.Wait)+225 {
					t.Errorf("at %d ms: the window opens in %d ms, and the library's in %d", e.T, wait, e.After.Wait)
				}
			}
		case e.Event == "arq_off" && ours:
			if c.arq.State() != skylink.ARQOn && e.T < 12164 {
				t.Errorf("the session ended before %d ms", e.T)
			}
			if runTo(w.Now.Add(300 * time.Millisecond)); c.arq.State() != skylink.ARQOff {
				t.Errorf("the session outlived %d ms", e.T+300)
			}
		}
	}
	runTo(w.Now.Add(5 * time.Second))
	// The recording may end with packets still queued, or begin with one that was refused.
	got := slices.DeleteFunc(slices.Clone(peer.delivered), func(packet []byte) bool {
		return !slices.ContainsFunc(wanted, func(w []byte) bool { return bytes.Equal(w, packet) })
	})
	slices.SortStableFunc(got, bytes.Compare) // the library does not serve channels by priority
	if slices.SortStableFunc(wanted, bytes.Compare); fmt.Sprintf("%x", got) != fmt.Sprintf("%x", wanted) {
		t.Errorf("the peer would deliver %x, and did deliver %x", peer.delivered, wanted)
	}
	return peer
}

// sendAtOnce sends a frame as if the window were open, as it is in the recording.
func sendAtOnce(s *station, now time.Time) (time.Time, skylink.Frame, []byte) {
	schedule := s.schedule
	s.schedule = nil
	data := s.Transmit(now, nil, true)
	s.schedule = schedule
	return now, must(skylink.Parse(data, skylink.FS1)), data
}

func TestEitherSideOfTheFlownLibrarysScenarios(t *testing.T) {
	type e = skylink.Extensions
	request := func(first, held uint16) func(e) bool {
		return func(x e) bool {
			return x.Has(skylink.WithRequest) && x.Request == skylink.Request{First: first, Held: held} && x.Control.RX == first
		}
	}
	handshake := func(state skylink.ARQState) func(e) bool {
		return func(x e) bool { return x.Handshake == skylink.Handshake{State: state, Session: 100} }
	}
	acknowledge := func(rx uint16) func(e) bool { return func(x e) bool { return x.Control.RX == rx } }
	resend := func(n uint16) func(e) bool {
		return func(x e) bool { return x.Has(skylink.WithSequence) && x.Sequence == n && x.Control.TX > n }
	}
	// The replies that the recorded node gave, and that ours must give in the same order.
	replies := map[string][]func(e) bool{
		"arq_session/TESTSA": {handshake(skylink.ARQOn), request(1, 3), acknowledge(5), request(5, 0), acknowledge(6)},
		"arq_session/TESTGS": {handshake(skylink.ARQInit), resend(1), acknowledge(1), resend(5)},
		"arq_timeout/TESTSA": {handshake(skylink.ARQOn)},
		"hmac_reset/TESTSA":  {func(x e) bool { return x.CounterReset == 1003 }},
	}
	for _, scenario := range []string{"unreliable", "hmac_reset", "hmac_wrap", "arq_session", "arq_timeout", "tdd_growth"} {
		for _, node := range []string{"TESTGS", "TESTSA"} {
			name := scenario + "/" + node
			t.Run(name, func(t *testing.T) {
				events := testenv.VectorJSON[struct{ Events []event }](t, "skylink/golden/"+scenario+".json").Events
				sent := play(t, events, node).replies
				for i, reply := range replies[name] {
					at := slices.IndexFunc(sent, reply)
					if at < 0 {
						t.Fatalf("reply %d is not among %+v", i, sent)
					}
					sent = sent[at:]
				}
			})
		}
	}
}
