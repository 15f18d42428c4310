package sim

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"spacegw/internal/impair"
	"spacegw/linkmgr/internal/protocol/oisl"
	"spacegw/linkmgr/internal/session"
)

func TestFlowNoticesEachFault(t *testing.T) {
	for _, cargo := range []session.Cargo{session.Ethernet, session.IP, session.Packets, session.Messages} {
		f := &Flow{Taken: 5, cargo: cargo, leastBytes: 30, mostBytes: 90}
		flipped := f.packet(nil, 4)
		flipped[len(flipped)-1] ^= 1
		for i, step := range []struct {
			packet []byte
			good   bool
		}{
			{f.packet(nil, 2), true}, {f.packet(nil, 2), false}, {f.packet(nil, 1), false}, {flipped, false},
			{f.packet(nil, 4)[:29], false}, {[]byte{1}, false}, {f.packet(nil, 6), false}, {f.packet(nil, 4), true},
		} {
			if _, fault := f.check(step.packet); (fault == "") != step.good {
				t.Errorf("%s, step %d: %q", cargo, i, fault)
			}
		}
	}
}

func TestPathDelaysAndLoses(t *testing.T) {
	for _, coded := range []bool{false, true} {
		w := New(t, Station{Profile: oisl.Profile, Coded: coded})
		w.SetPaths(Path{Delay: 30 * time.Millisecond})
		w.RunUntil("the link", time.Second, w.Up)
		packet := bytes.Repeat([]byte{7}, 100)
		w.A.Send(Ethernet, packet)
		took := w.RunUntil("the packet", time.Second, func() bool { return len(w.B.Received[Ethernet]) > 0 })
		if took < 30*time.Millisecond || took > 35*time.Millisecond || !bytes.Equal(w.B.Received[Ethernet][0], packet) {
			t.Errorf("after %s came %x", took, w.B.Received[Ethernet])
		}
		w.A.Out.Loss = 0.2
		flow := w.A.Offer(Ethernet, 5000, 400, 400)
		w.Run(200 * time.Millisecond)
		if flow.Taken != 5000 || flow.Delivered < 3500 || flow.Delivered > 4200 {
			t.Errorf("%d of %d packets crossed a path that loses a fifth", flow.Delivered, flow.Taken)
		}
	}
}

func TestHalfDuplexLosesWhatOverlaps(t *testing.T) {
	w := New(t, Station{Profile: oisl.Profile})
	w.HalfDuplex = true
	w.Run(10 * time.Millisecond)
	if w.Collisions == 0 || w.B.Counters.RX.Frames > 0 {
		t.Errorf("two gapless senders had %d collisions: %s", w.Collisions, w.B)
	}
}

// recorder is a session that numbers its frames, and notes those that it is given.
type recorder struct {
	session.Session
	sent  byte
	heard []byte
}

func (r *recorder) Receive(_ time.Time, frame session.Frame) {
	r.heard = append(r.heard, frame.Data[0])
}

func (r *recorder) Transmit(_ time.Time, dst []byte, _ bool) []byte {
	if r.sent == 100 {
		return dst
	}
	r.sent++
	return append(dst, r.sent)
}

func TestPathReordersRepeatsAndEchoes(t *testing.T) {
	run := func(faults impair.Faults, stall time.Duration) (atA, atB []byte) {
		w := New(t, Station{Profile: oisl.Profile})
		a, b := &recorder{Session: w.A.Session}, &recorder{Session: w.B.Session, sent: 100}
		w.A.Session, w.A.pacer = a, session.NewPacer(a, w.A.Plan, w.A.Link.RateBps)
		w.B.Session, w.B.pacer = b, session.NewPacer(b, w.B.Plan, w.B.Link.RateBps)
		w.A.Out.Faults = faults
		w.B.Stall(stall)
		if w.Run(stall / 2); len(b.heard) > 0 {
			t.Errorf("a stalled end heard %v", b.heard)
		}
		w.Run(100 * time.Millisecond)
		return a.heard, b.heard
	}
	if _, got := run(impair.Faults{Reorder: 0.1, Lateness: time.Millisecond}, 0); len(got) != 100 || slices.IsSorted(got) {
		t.Errorf("reordered: %v", got)
	}
	if _, got := run(impair.Faults{Duplicate: 1}, 50*time.Millisecond); len(got) != 200 || !slices.IsSorted(got) {
		t.Errorf("repeated, to a stalled end: %v", got)
	}
	if echo, got := run(impair.Faults{Echo: 1}, 0); len(got) != 100 || !bytes.Equal(echo, got) {
		t.Errorf("%v crossed, and %v returned", got, echo)
	}
}
