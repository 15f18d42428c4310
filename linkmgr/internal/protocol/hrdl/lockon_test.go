package hrdl

import (
	"testing"
	"time"

	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// Paragraph 3.3.1.1.2 warns that the station's switch may not lock on to SYNCs alone.
func TestLockOnSendsDataThatMayBeLost(t *testing.T) {
	for name, adjust := range map[string]func(*session.Link){"line": asIs, "frame": frameLayer} {
		w := simplex(t, "{lock_on_data: 20ms, allocated_rate: 50M}", adjust)
		flow := w.A.Offer(sim.Ethernet, 50, 60, 1514)
		took := w.RunUntil("Data Send", time.Second, w.A.Up)
		// 20 ms of the allocation are 30 packets.
		if frames := w.B.Counters.RX.Frames; took < 17*time.Millisecond || took > 22*time.Millisecond || frames < 25 || flow.Delivered > 0 {
			t.Errorf("%s: %d packets in %v", name, frames, took)
		}
		w.RunUntil("every packet", time.Second, flow.Complete)
		if got := w.B.Status(); len(got.HRDL.BreachCounts) > 0 || got.RX.Dropped.Total() > 0 || got.RX.Packets != 50 {
			t.Errorf("%s: %+v, %+v", name, got.HRDL, got.RX)
		}
	}
}
