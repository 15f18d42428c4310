package oisl_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/linkmgr/internal/sim"
)

// TXFN wraps 15 times on the way, and the payload's sequence a thousand times.
func TestMillionFramesCrossALossyPathOnceAndInOrder(t *testing.T) {
	t.Parallel()
	w := connect(t, 20*ms, station(nominal, arq(512, 5)))
	w.SetPaths(sim.Path{Delay: 20 * ms, Loss: 0.05})
	flow := w.A.Offer(sim.Ethernet, scaled(1_000_000), frameFiller-900, frameFiller+900)
	took := w.RunUntil("every packet", 3*time.Minute, flow.Complete)
	tx, rx := w.A.Counters.TX, w.B.Status()
	t.Logf("%d frames, %d of them resends, in %s", tx.Frames, tx.Retransmits, took)
	// A frame or its answer is lost 9.75% of the time.
	if share := float64(tx.Retransmits) / float64(tx.Frames); share > 0.11 {
		t.Errorf("%.1f%% of the frames are resends", 100*share)
	}
	if tx.Frames < uint64(flow.Count) || rx.RX.Dropped.Total() > 0 || rx.OISL.Resyncs > 0 {
		t.Errorf("sent %d frames; dropped %v; %d resyncs", tx.Frames, rx.RX.Dropped, rx.OISL.Resyncs)
	}
}

func TestGoodputAtOnePercentLoss(t *testing.T) {
	t.Parallel()
	w := connect(t, 20*ms, station(nominal, arq(512, 5)))
	w.SetPaths(sim.Path{Delay: 20 * ms, Loss: 0.01})
	count := max(scaled(60_000), 40_000)
	there, back := w.A.Offer(sim.Ethernet, count, 1514, 1514), w.B.Offer(sim.Ethernet, endless, 1514, 1514)
	w.RunUntil("every packet to leave", time.Minute, func() bool { return there.Taken == count })
	took := w.Elapsed() - 20*ms
	w.RunUntil("every packet", time.Second, there.Complete)
	share := 8 * float64(there.DeliveredBytes) / took.Seconds() / 191.29e6
	t.Logf("goodput is %.1f%% of Table 2-4's, with the way back full too", 100*share)
	if share < 0.95 || share > 1 || back.Delivered != back.Latest {
		t.Errorf("goodput is %.1f%%; the way back lost %d", 100*share, back.Latest-back.Delivered)
	}
}

func TestLossesAreCountedAndOrderHolds(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{nominal, unpaced} {
		for _, maxResends := range []int{0, 1} {
			w := connect(t, 5*ms, station(rate, arq(256, maxResends)))
			flow := w.A.Offer(sim.Ethernet, 1, frameFiller, frameFiller)
			w.RunUntil("the first packet", time.Second, flow.Complete)
			w.SetPaths(sim.Path{Delay: 5 * ms, Loss: 0.2})
			flow.Count = 3000
			w.RunUntil("the lossy part", time.Minute, func() bool { return flow.Taken == flow.Count })
			w.SetPaths(sim.Path{Delay: 5 * ms})
			flow.Count++
			w.Run(1200 * ms)
			lost, counted := uint64(flow.Count-flow.Delivered), w.B.Counters.RX.Dropped["lost_frame"]
			want := []uint64{600, 120}[maxResends]
			if counted != lost || lost < want*2/3 || lost > want*5/4 {
				t.Errorf("rate %g, max_retx %d: lost %d and counted %d, expected about %d", rate, maxResends, lost, counted, want)
			}
			if unanswered := w.A.Counters.TX.Dropped["unacknowledged_frame"]; maxResends > 0 && unanswered < lost {
				t.Errorf("rate %g: the sender counted %d of %d", rate, unanswered, lost)
			}
		}
	}
}

func TestFrameIsResentEachHoldoffUnderItsNumber(t *testing.T) {
	w := connect(t, ms, station(nominal, arq(256, 3)))
	var times []time.Time
	var copies [][]byte
	w.A.OnTransmit = func(_ time.Time, frame []byte) {
		if h := headerOf(frame); h.Type == oisl.Data {
			times, copies = append(times, w.Now), append(copies, bytes.Clone(frame))
		} else if !h.AckValid && h.RXFN != 0 {
			t.Errorf("RXFN is %d without ACK-valid", h.RXFN)
		}
	}
	w.Run(2 * ms)
	w.A.Out.Loss = 1
	w.A.Offer(sim.Ethernet, 1, 100, 100)
	w.Run(200 * ms)
	if len(copies) != 4 {
		t.Fatalf("sent %d times", len(copies))
	}
	first := headerOf(copies[0])
	for i, frame := range copies[1:] {
		h, wait := headerOf(frame), times[i+1].Sub(times[i])
		if h.TXFN != first.TXFN || h.Sent == first.Sent || !bytes.Equal(oisl.Payload(frame), oisl.Payload(copies[0])) ||
			(wait-20428*time.Microsecond).Abs() > 2*ms {
			t.Errorf("resend %d came after %s as %+v; the first was %+v", i+1, wait, h, first)
		}
	}
}

func TestDamagedFrameIsNotAcknowledged(t *testing.T) {
	w := listener(t, arq(256, 3))
	var acknowledged []oisl.FrameNumber
	w.B.OnTransmit = func(_ time.Time, frame []byte) {
		if h := headerOf(frame); h.AckValid {
			acknowledged = append(acknowledged, h.RXFN)
		}
	}
	damaged := craftData(1, 0)
	damaged[900] ^= 1
	for _, frame := range [][]byte{damaged, craftData(2, 1), craftData(1, 0), craftData(2, 1)} {
		w.B.Inject(frame)
		w.Run(5 * ms)
	}
	if got := firstBytes(w.B); !slices.Equal(acknowledged, []oisl.FrameNumber{2, 1, 2}) || !bytes.Equal(got, []byte{0, 1}) {
		t.Errorf("acknowledged %v and delivered %v", acknowledged, got)
	}
}

func TestGoodHeaderAcknowledgesThoughItsPayloadIsLost(t *testing.T) {
	w := connect(t, ms, station(nominal, arq(256, 3)))
	w.B.Out.Tamper = func(frame []byte) []byte { frame[100] ^= 1; return frame }
	flow := w.A.Offer(sim.Ethernet, 500, 1000, 1000)
	w.Run(100 * ms)
	if !flow.Complete() || w.A.Counters.TX.Retransmits > 0 {
		t.Errorf("A: %s", w.A)
	}
}

func TestBitErrorsNeitherSkipNorRepeat(t *testing.T) {
	t.Parallel()
	w := connect(t, 2*ms, station(nominal, arq(128, 5)+"\nfcs: false"))
	w.SetPaths(sim.Path{Delay: 2 * ms, BitErrorRate: 5e-6})
	there, back := w.A.Offer(sim.Ethernet, scaled(6000), 18, 9014), w.B.Offer(sim.Ethernet, scaled(6000), 18, 9014)
	w.RunUntil("every packet", time.Minute, func() bool { return there.Complete() && back.Complete() })
	if w.B.Counters.RX.Dropped["bad_payload_crc"] == 0 {
		t.Errorf("nothing was damaged: %s", w.B)
	}
}

func TestJitterCausesFewResends(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{nominal, unpaced} {
		// The round trip swings between 10 and 30 ms, about a hold-off of 20.
		w := connect(t, 5*ms, station(rate, arq(256, 3)))
		w.SetPaths(sim.Path{Delay: 5 * ms, Jitter: 10 * ms})
		flow := w.A.Offer(sim.Ethernet, 2000, frameFiller, frameFiller)
		w.RunUntil("the round trip to be learnt", time.Minute, flow.Complete)
		before := w.A.Counters.TX.Retransmits
		flow.Count += scaled(20_000)
		w.RunUntil("every packet", 10*time.Second, flow.Complete)
		if resends := w.A.Counters.TX.Retransmits - before; resends > 2 {
			t.Errorf("rate %g: %d needless resends", rate, resends)
		}
	}
}

func TestLostIdleFramesHoldNothingUp(t *testing.T) {
	w := listener(t, arq(256, 3))
	for i, txfn := range []oisl.FrameNumber{1, 5, 15} {
		w.B.Inject(craftData(txfn, oisl.Sequence(i)))
	}
	if got := firstBytes(w.B); len(got) != 3 || w.B.Counters.RX.Dropped.Total() > 0 {
		t.Errorf("delivered %v: %s", got, w.B)
	}
}

func TestLostNumberIsNotWaitedForForEver(t *testing.T) {
	w := listener(t, arq(256, 3))
	w.B.Inject(craftData(1, 0))
	w.B.Inject(craftData(3, 2))
	took := w.RunUntil("the gap to be given up", time.Second, func() bool { return len(firstBytes(w.B)) == 2 })
	w.B.Inject(craftData(2, 1))
	drops := w.B.Counters.RX.Dropped
	if took.Round(ms) != 82*ms || !bytes.Equal(firstBytes(w.B), []byte{0, 2}) || drops["lost_frame"] != 1 || drops["late_frame"] != 1 {
		t.Errorf("after %s, delivered %v and dropped %v", took, firstBytes(w.B), drops)
	}
}

func TestResentManagementFrameIsTakenOnce(t *testing.T) {
	for _, settings := range []string{"", arq(256, 3)} {
		w := listener(t, settings)
		for _, txfn := range []oisl.FrameNumber{1, 1, 3, 2, 2, 3, 1} {
			w.B.Inject(craftFrame(oisl.Header{TXFN: txfn, Type: oisl.Management}, byte(txfn)))
		}
		if got := w.B.Status().OISL; got.ManagementFrames != 3 || got.DuplicateFrames != 4 {
			t.Errorf("%q: %+v", settings, got)
		}
	}
}

func TestUnfinishedStateExpires(t *testing.T) {
	t.Parallel()
	w := connect(t, ms, station(unpaced, arq(256, 3)))
	w.A.Out.Loss = 0.3
	w.A.Offer(sim.Ethernet, 200, 9000, 9000)
	w.Run(5 * ms)
	if w.A.Status().OISL.ARQ.InFlightFrames == 0 || w.B.Status().OISL.ARQ.HeldFrames == 0 {
		t.Fatal("nothing is under way")
	}
	w.Outage(5 * time.Second)
	if a, b := w.A.Status().OISL.ARQ, w.B.Status().OISL.ARQ; a.InFlightFrames+b.HeldFrames > 0 {
		t.Errorf("still kept: %+v and %+v", a, b)
	}

	w = connect(t, ms, station(unpaced, ""))
	kept := 0
	w.A.Out.Tamper = func(frame []byte) []byte {
		if headerOf(frame).Type != oisl.Data {
			return frame
		}
		if kept++; kept > 1 {
			return nil
		}
		return frame
	}
	w.A.Offer(sim.Ethernet, 1, 9000, 9000)
	w.RunUntil("the half packet to go", 2*time.Second, func() bool { return w.B.Counters.RX.Dropped["incomplete_packet"] == 1 })
}

func TestWarningsNameTheMisconfiguration(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		a, b     string
		delay    time.Duration
		atA, atB string
	}{
		{arq(256, 5), arq(256, 5), 20 * ms, "exceeds the ARQ hold-off of 20.4 ms; set oisl.arq.holdoff_frames to 592", "exceeds"},
		{arq(256, 3), "", ms, "", "ARQ is off here"},
		{"", arq(256, 3), ms, "", "never resends"},
		{arq(256, 3), arq(256, 3), ms, "", ""},
	} {
		w := connect(t, c.delay, station(nominal, c.a), station(nominal, c.b))
		w.A.Out.Loss = 0.02
		w.A.Offer(sim.Ethernet, endless, 1000, 1000)
		w.Run(300 * ms)
		for end, want := range map[*sim.End]string{w.A: c.atA, w.B: c.atB} {
			if warns(end, want) != (want != "") {
				t.Errorf("%s: warnings %q, want %q", fmt.Sprint(c), end.Status().Warnings, want)
			}
		}
	}
}

func TestUnpacedWindowKeepsAFastShortPathFull(t *testing.T) {
	t.Parallel()
	w := connect(t, 100*time.Microsecond, station(unpaced, arq(256, 3)))
	there, back := w.A.Offer(sim.Ethernet, endless, frameFiller, frameFiller), w.B.Offer(sim.Ethernet, endless, frameFiller, frameFiller)
	w.Run(200 * ms)
	const portFrames = 8020 // 200 ms of the simulated port's 1 Gbit/s
	if min(there.Delivered, back.Delivered) < portFrames*99/100 || w.A.Counters.TX.Retransmits > 0 {
		t.Errorf("%d and %d frames of %d: %s", there.Delivered, back.Delivered, portFrames, w.A)
	}
}

func TestUnpacedBurstIsAcknowledgedInFewFrames(t *testing.T) {
	t.Parallel()
	const frames = 2000
	w := connect(t, ms, station(unpaced, arq(256, 3)))
	w.Run(time.Second)
	before := w.B.Counters.TX.Frames
	flow := w.A.Offer(sim.Ethernet, frames, frameFiller, frameFiller)
	for range 100 { // a busy host takes frames in batches
		w.B.Stall(2 * ms)
		w.Run(2 * ms)
	}
	if back := w.B.Counters.TX.Frames - before; !flow.Complete() || back > frames/8 || w.A.Counters.TX.Retransmits > 0 {
		t.Errorf("%d frames went back for %d\nA: %s", back, frames, w.A)
	}
}
