package fqcodel

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"spacegw/internal/testkit/testenv"
	"spacegw/tunnel/internal/offload"
	"spacegw/tunnel/internal/packettest"
)

// cubic is a TCP sender's window (RFC 9438), in segments. It resends nothing.
type cubic struct {
	window, peak, reno float64
	reduced            time.Time
	sent, acked        uint32
	recoveredAt        uint32
}

func (c *cubic) acknowledge(now time.Time, segment uint32, marked bool) {
	const beta, scale = 0.7, 0.4
	lost := segment != c.acked
	c.acked = segment + 1
	switch {
	case segment < c.recoveredAt:
	case lost || marked:
		c.peak, c.window = c.window, max(2, c.window*beta)
		c.reno, c.reduced, c.recoveredAt = c.window, now, c.sent
	default:
		c.reno += 3 * (1 - beta) / (1 + beta) / c.window
		t := now.Sub(c.reduced).Seconds() - math.Cbrt(c.peak*(1-beta)/scale)
		goal := max(c.reno, scale*t*t*t+c.peak)
		c.window += min(max(goal-c.window, 0), c.window/2) / c.window
	}
}

type line struct {
	bitsPerSecond float64
	roundTrip     time.Duration
	duration      time.Duration
	ecn           bool
}

// longPath is a line with selective ARQ, which resends a share of the packets after a
// round trip and keeps them in order.
type longPath struct {
	line
	resent float64
	told   time.Duration // the round trip that the queue is given
}

type outcome struct {
	busy                time.Duration
	worstPing, meanWait time.Duration
	marks, drops        int
}

func (l line) timeFor(bytes int) time.Duration {
	return time.Duration(float64(8*bytes) / l.bitsPerSecond * float64(time.Second))
}

// run sends one TCP flow, which starts with the line just full, and pings beside it.
func (l longPath) run() (o outcome) {
	type ack struct {
		due     time.Time
		segment uint32
		marked  bool
	}
	r := newRig(Config{BitsPerSecond: l.bitsPerSecond})
	r.Retune(Path{BitsPerSecond: l.bitsPerSecond, RoundTrip: l.told})
	random := rand.New(rand.NewPCG(1, 2))
	start, slot := r.now, l.timeFor(1514)
	window := float64(l.roundTrip/slot) + 2
	sender := cubic{window: window, reno: window, reduced: start}
	spec := packettest.Spec{Port: 1, Payload: make([]byte, mss)}
	if l.ecn {
		spec.TrafficClass = 2
	}
	template, ping := spec.Offloaded(0), packettest.Spec{Port: 2, UDP: true, Payload: make([]byte, 56)}.Offloaded(0)
	var acks []ack
	var spare [][]byte
	r.config.Release = func(read []byte) {
		if len(read) == len(template) {
			spare = append(spare, read)
		}
	}
	nextPing, pinging, turns := start, false, 0
	for r.now.Sub(start) < l.duration {
		for ; len(acks) > 0 && !acks[0].due.After(r.now); acks = acks[1:] {
			sender.acknowledge(r.now, acks[0].segment, acks[0].marked)
		}
		for ; float64(sender.sent-sender.acked) < math.Floor(sender.window); sender.sent++ {
			if len(spare) == 0 {
				spare = append(spare, append([]byte(nil), template...))
			}
			read := spare[len(spare)-1]
			spare = spare[:len(spare)-1]
			binary.BigEndian.PutUint32(read[offload.HeaderBytes+38:], sender.sent)
			r.add(read)
		}
		if !pinging && !r.now.Before(nextPing) {
			r.add(ping)
			pinging = true
		}
		turns++
		o.meanWait += l.timeFor(r.bytes)
		packet := r.Next(r.now, 0)
		if packet == nil {
			r.now = r.now.Add(slot / 4)
			continue
		}
		if portOf(packet) == 2 {
			o.worstPing = max(o.worstPing, r.now.Sub(nextPing))
			nextPing, pinging = r.now.Add(20*slot+slot/3), false
		} else {
			marked := packet[15]&3 == 3
			due := r.now.Add(slot + l.roundTrip)
			if random.Float64() < l.resent {
				due = due.Add(l.roundTrip)
			}
			acks = append(acks, ack{due, sequenceOf(packet), marked})
			if marked {
				o.marks++
			}
		}
		o.busy += l.timeFor(len(packet))
		r.now = r.now.Add(l.timeFor(len(packet)))
	}
	o.meanWait /= time.Duration(turns)
	o.drops = r.drops[DropCoDel] + r.drops[DropFull]
	return o
}

func TestTCPFillsTheLineWhilePingStaysQuick(t *testing.T) {
	const ms = time.Millisecond
	lines := []line{
		{9600, 40 * ms, time.Hour, false},
		{115_200, 40 * ms, 5 * time.Minute, false},
		{2e6, 40 * ms, time.Minute, false},
		{2e6, 40 * ms, time.Minute, true},
		{2e6, 250 * ms, 2 * time.Minute, false},
		{20e6, 40 * ms, 20 * time.Second, false},
	}
	if !testenv.Race {
		lines = append(lines, line{191.29e6, 40 * ms, 30 * time.Second, false}, line{765e6, ms, 20 * time.Second, false})
	}
	for _, l := range lines {
		t.Run(fmt.Sprintf("%g,%v,ecn=%t", l.bitsPerSecond, l.roundTrip, l.ecn), func(t *testing.T) {
			o, tuned := longPath{line: l}.run(), tune(Path{BitsPerSecond: l.bitsPerSecond})
			use := o.busy.Seconds() / l.duration.Seconds()
			t.Logf("line %.1f%% used, TCP waits %v, ping at most %v, %d drops, %d marks", 100*use, o.meanWait, o.worstPing, o.drops, o.marks)
			want := 0.95
			if l.roundTrip > 100*ms {
				want = 0.90 // after a loss, a queue this much shorter than the round trip runs dry
			}
			if use < want {
				t.Errorf("TCP uses less than %g of the line", want)
			}
			if o.meanWait > 3*tuned.target {
				t.Errorf("TCP's queue stands far above the target of %v", tuned.target)
			}
			if o.worstPing > l.timeFor(tuned.quantumBytes+2*1514) {
				t.Error("a ping waited for more than one turn of TCP")
			}
			if (o.marks > 0) != l.ecn || (o.drops > 0) == l.ecn {
				t.Error("congestion was not signalled in the way that the sender asked for")
			}
		})
	}
}

// L1, L2: a model of cubic, over an ARQ that resends now and then.
func TestTCPFillsALongPathOnceTheQueueKnowsItsRoundTrip(t *testing.T) {
	const ms = time.Millisecond
	for _, l := range []longPath{
		{line: line{6e6, 10 * ms, time.Minute, false}, resent: 0.005},
		{line: line{6e6, 600 * ms, 3 * time.Minute, false}},
		{line: line{6e6, 600 * ms, 3 * time.Minute, false}, resent: 0.005},
		{line: line{6e6, 2600 * ms, 5 * time.Minute, false}, resent: 0.002},
	} {
		t.Run(fmt.Sprintf("%v,resent=%g", l.roundTrip, l.resent), func(t *testing.T) {
			untold := l.run().busy.Seconds() / l.duration.Seconds()
			l.told = l.roundTrip
			o := l.run()
			use := o.busy.Seconds() / l.duration.Seconds()
			t.Logf("line %.1f%% used, and %.1f%% without the round trip; ping at most %v", 100*use, 100*untold, o.worstPing)
			if use < 0.9 {
				t.Error("TCP uses less than 90% of the line")
			}
			if o.worstPing > 5*ms {
				t.Error("a ping waited in TCP's queue")
			}
		})
	}
}

func TestCoDelFollowsItsControlLaw(t *testing.T) {
	const interval = 100 * time.Millisecond
	var c codel
	var got []time.Duration
	for now := time.Duration(0); now < 400*time.Millisecond; now += time.Millisecond {
		if c.congested(now, interval, true, interval) {
			got = append(got, now)
		}
	}
	// One interval, then gaps of interval/sqrt(n) (RFC 8289, 5.6).
	if want := "[100ms 200ms 271ms 329ms 379ms]"; fmt.Sprint(got) != want {
		t.Errorf("signalled at %v, want %s", got, want)
	}
	if c.congested(time.Second, 0, false, interval) || c.congested(time.Second+interval, interval, true, interval) {
		t.Error("signalled although the queue had drained")
	}
}

func TestTuningHoldsAtEveryRate(t *testing.T) {
	for rate := 9600.0; rate < 20e9; rate *= 2 {
		for roundTrip, mostBytes := range map[time.Duration]int{0: shortBacklogBytes, time.Second: maxBacklogBytes, time.Hour: maxBacklogBytes} {
			l, tuned := line{bitsPerSecond: rate}, tune(Path{BitsPerSecond: rate, RoundTrip: roundTrip})
			if tuned.target < l.timeFor(1514) || tuned.target > l.timeFor(tuned.limitBytes/2)+time.Microsecond ||
				tuned.interval < 2*tuned.target || tuned.limitBytes > mostBytes {
				t.Errorf("rate %g, round trip %v: %+v", rate, roundTrip, tuned)
			}
		}
	}
}
