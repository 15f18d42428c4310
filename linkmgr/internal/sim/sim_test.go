package sim

import (
	"bytes"
	"testing"
	"time"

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
