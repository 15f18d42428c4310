package repair

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"spacegw/internal/config"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
)

func TestNoLossAddsNoDelay(t *testing.T) {
	w := newWire(defaults, messages)
	for n := range 3000 {
		if w.step(ms, numbered(n, 100+n%1400)); len(w.to.received) != n+1 {
			t.Fatalf("%d packets have arrived when %d were sent", len(w.to.received), n+1)
		}
	}
	w.pass(2 * time.Second)
	if sent := w.from.totals.Sent; sent < 280 || sent > 340 {
		t.Errorf("%d repair packets for 3000 at 10%%", sent)
	}
	if !w.from.drained() || !w.from.deadline().IsZero() || !w.to.deadline().IsZero() {
		t.Error("an idle layer still has work")
	}
}

func TestLonePacketIsMendedWithinTheSpan(t *testing.T) {
	w := newWire(defaults, messages)
	w.carry = func([]byte) {}
	w.step(ms, numbered(1, 50))
	w.carry = w.arrive
	if w.pass(defaults.Span); len(w.to.received) != 1 || w.to.totals.Repaired != 1 {
		t.Errorf("%d packets arrived, with %+v", len(w.to.received), w.to.totals)
	}
}

// Whatever the path does, what is delivered is intact, once and in order, and the rest is counted.
func TestOnceInOrderOrCounted(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		settings := Settings{rapid.IntRange(10, 1000).Draw(t, "overhead"), time.Duration(rapid.IntRange(20, 300).Draw(t, "span")) * ms}
		route := session.Route{Cargo: rapid.SampledFrom([]session.Cargo{session.Ethernet, session.IP, session.Packets, session.Messages}).Draw(t, "cargo")}
		share := func(name string) float64 { return rapid.SampledFrom([]float64{0, 0.02, 0.3}).Draw(t, name) }
		loss, doubling, swapping, damage := share("loss"), share("doubling"), share("swapping"), share("damage")
		mostBytes, gap := rapid.IntRange(1, 3000).Draw(t, "size"), rapid.IntRange(1, 5000).Draw(t, "gap")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))

		w := newWire(settings, route)
		var late []byte
		untidy := func(packet []byte) {
			switch packet = bytes.Clone(packet); {
			case random.Float64() < loss:
				return
			case random.Float64() < damage: // behind the envelope, which the frame's own check guards
				from := headerBytes[envelopeOf(route.Cargo, false)] + markBytes
				packet[from+random.IntN(len(packet)-from)] ^= 1 << random.IntN(8)
			case random.Float64() < doubling:
				w.arrive(packet)
			}
			if random.Float64() < swapping {
				packet, late = late, packet
			}
			if packet != nil {
				w.arrive(packet)
			}
		}
		var sent [][]byte
		for n := range 300 {
			if w.carry = untidy; n == 0 || n == 299 {
				w.carry = w.arrive
			}
			sent = append(sent, numbered(n, 4+random.IntN(mostBytes)))
			w.step(time.Duration(random.IntN(gap))*time.Microsecond, sent[n])
		}
		w.pass(3*settings.Span + 200*ms)
		last := -1
		for _, packet := range w.to.received {
			if n := numberOf(packet); n <= last || n >= len(sent) || !bytes.Equal(packet, sent[n]) {
				t.Fatalf("after packet %d came %x", last, packet)
			}
			last = numberOf(packet)
		}
		lost := uint64(len(sent) - len(w.to.received))
		if counted := w.to.counters.RX.Dropped[dropUnrepaired]; counted != lost || loss+damage+swapping == 0 && lost > 0 {
			t.Fatalf("%d packets were lost, and %d counted", lost, counted)
		}
	})
}

func TestLossWellWithinTheOverheadIsMended(t *testing.T) {
	for _, perSecond := range []int{20, 800, 20_000} {
		w, random := newWire(defaults, messages), rand.New(rand.NewPCG(1, 1))
		w.carry = func(packet []byte) {
			if random.Float64() >= 0.01 {
				w.arrive(packet)
			}
		}
		count := max(2*perSecond, 2000)
		for n := range count {
			w.step(time.Second/time.Duration(perSecond), numbered(n, 60))
		}
		if w.pass(2 * time.Second); len(w.to.received) != count || w.to.totals.Repaired == 0 {
			t.Errorf("at %d a second, %d of %d arrived, with %+v", perSecond, len(w.to.received), count, w.to.totals)
		}
	}
}

func TestRestartOfEitherEndRepeatsNothing(t *testing.T) {
	w := newWire(Settings{1000, time.Second}, messages)
	next, last := 0, -1
	deliver := func(packet []byte) {
		if numberOf(packet) != last+1 {
			t.Fatalf("packet %d came after %d", numberOf(packet), last)
		}
		last++
	}
	w.to.deliver = deliver
	run := func(count int) {
		for range count {
			w.step(200*ms, numbered(next, 40))
			next++
		}
	}
	run(20)
	w.to = newEnd(w.to.settings, messages, 3, w.now) // it could rebuild what the old one delivered
	w.to.deliver = deliver
	run(20)
	w.from = newEnd(w.from.settings, messages, 4, w.now)
	if run(20); last != next-1 {
		t.Errorf("%d of %d packets arrived", last+1, next)
	}
}

func TestMismatchIsNamed(t *testing.T) {
	for want, carry := range map[string]func(w *wire, packet []byte){
		"sends without `repair`": func(w *wire, _ []byte) { w.arrive([]byte("plain")) },
		"format version 2":       func(w *wire, packet []byte) { w.arrive(append([]byte("SGR\x02"), packet[markBytes:]...)) },
		"the far end has `repair: {overhead: 25%, span: 300ms}`": (*wire).arrive,
	} {
		w := newWire(defaults, messages)
		w.from = newEnd(Settings{250, 300 * ms}, messages, 5, w.now)
		w.carry = func(packet []byte) { carry(w, packet) }
		w.step(ms, numbered(1, 30))
		w.pass(time.Second)
		if warnings := w.to.status().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], want) {
			t.Errorf("want a warning of %q, got %q", want, warnings)
		}
	}
}

func TestSettings(t *testing.T) {
	for text, want := range map[string]*Settings{
		"{}": &defaults, "{overhead: 12.5 %, span: 250ms}": {125, 250 * ms},
		"{overhead: 0.1}": nil, "{overhead: 10}": nil, "{overhead: 0%}": nil, "{overhead: NaN%}": nil, "{span: 1}": nil, "{span: 2m}": nil,
	} {
		document, err := config.Parse("test.yaml", []byte("repair: "+text))
		if err != nil {
			t.Fatal(err)
		}
		got := Read(document.Root().Section("repair"))
		if err := document.Err(); (err != nil) != (want == nil) || want != nil && *got != *want {
			t.Errorf("%s gives %v, %v", text, got, err)
		}
	}
}

// steadyLoad returns a wire that loses 1%, and a function that sends a millisecond of full packets over it.
func steadyLoad(perMillisecond int) (w *wire, sendMillisecond func()) {
	w, random := newWire(defaults, messages), rand.New(rand.NewPCG(1, 1))
	w.to.deliver = w.to.counters.CountDelivered
	w.carry = func(packet []byte) {
		if random.Uint32N(100) > 0 {
			w.arrive(packet)
		}
	}
	packet := numbered(1, 1514)
	return w, func() {
		for i := range perMillisecond {
			w.step(ms/time.Duration(perMillisecond)+time.Duration(i&1), packet)
		}
	}
}

func TestSteadyTrafficAllocatesNothing(t *testing.T) {
	const packets = 2000
	_, send := steadyLoad(1)
	run := func() {
		for range packets {
			send()
		}
	}
	run()
	// A new peak of waiting packets takes a few more buffers.
	if allocations := testing.AllocsPerRun(1, run); allocations > packets/20 {
		t.Errorf("%v allocations for %d packets", allocations, packets)
	}
}

// BenchmarkGigabit codes and mends a gigabit's worth of full packets, at 10% overhead and 1% loss.
func BenchmarkGigabit(b *testing.B) {
	w, send := steadyLoad(83)
	for range 2500 {
		send()
	}
	before := w.to.counters.RX.Bytes
	for b.Loop() {
		send()
	}
	b.ReportMetric(8e-6*float64(w.to.counters.RX.Bytes-before)/b.Elapsed().Seconds(), "Mbit/s")
	b.ReportMetric(float64(w.to.totals.Unrepaired), "unrepaired")
}
