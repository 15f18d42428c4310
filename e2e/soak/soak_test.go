package soak

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"spacegw/internal/control"
	"spacegw/internal/testkit/rig"
)

// step is one kind of trouble, under traffic.
type step struct {
	name string
	harm harm
	load float64 // as a share of the line rate; 0 is usualLoad
	// channel gives the emulators' flags, and struck is the count in their reports that shows the fault.
	channel func(b *testbed, link *soakLink) string
	struck  string
	// act lasts for about b.pause. Without one, the step just waits.
	act func(b *testbed)
}

const usualLoad = 0.2

func flags(text string) func(*testbed, *soakLink) string {
	return func(*testbed, *soakLink) string { return text }
}

var steps = []step{
	{name: "calm"},
	{name: "overload", load: 2},
	{name: "reloads", act: reload},
	{name: "rate changes", act: changeRates},
	{name: "duplicates", channel: flags("--duplicate 0.1 --lateness 20ms"), struck: "duplicated"},
	{name: "echo", struck: "echoed", channel: func(_ *testbed, link *soakLink) string {
		if link.continuous {
			return ""
		}
		return "--echo 0.2"
	}},
	{name: "reordering", harm: damage, channel: flags("--reorder 0.05 --lateness 20ms"), struck: "reordered"},
	{name: "bit errors", harm: damage, struck: "flipped_bits", channel: func(_ *testbed, link *soakLink) string {
		return fmt.Sprint("--a-ber ", link.bitErrorRate[rig.SideA], " --b-ber ", link.bitErrorRate[rig.SideB])
	}},
	{name: "bursts and slips", harm: damage, struck: "slips", channel: func(b *testbed, link *soakLink) string {
		line := !strings.Contains(link.Keys, "layer: frame")
		return fmt.Sprint("--loss 0.005 --burst 0.01 --burst-bits 2000 --slip 0.01 --stream=", line && b.rounds%2 == 1)
	}},
	{name: "fades", harm: damage, struck: "faded", channel: func(b *testbed, _ *soakLink) string {
		return fmt.Sprintf("--fade-every %v --fade-min 5ms --fade-for %v --fade-noise=%t", b.pause/2, min(b.pause/5, timeout/2), b.rounds%2 == 1)
	}},
	{name: "one-way outage", harm: outage, struck: "faded", act: func(b *testbed) { time.Sleep(b.pause + timeout) },
		channel: func(b *testbed, _ *soakLink) string {
			return fmt.Sprintf("--%[1]c-outage-at %[2]v --%[1]c-outage-for %[3]v", 'a'+b.rounds%2, b.pause/2, timeout+b.pause/2)
		}},
	{name: "modems away", harm: outage, act: func(b *testbed) {
		time.Sleep(b.pause / 4)
		b.stopChannels()
		b.cable.Unplug()
		time.Sleep(b.pause / 2)
		b.cable.Plug()
		b.setChannels(nil)
	}},
	{name: "peer restarted", harm: restart, act: restartPeer},
}

// reload applies a new timeout to every link, and then refuses a file that would change it again.
func reload(b *testbed) {
	time.Sleep(b.pause / 3)
	good := b.config(rig.SideA, timeout+time.Duration(1+b.rounds%2)*time.Millisecond)
	b.GatewayA.Configure(good)
	b.GatewayA.Signal(syscall.SIGHUP)
	b.GatewayA.Until("the reload", func() bool { return b.GatewayA.Status().Reloads.Applied == uint64(b.rounds+1) })
	time.Sleep(b.pause / 3)
	b.GatewayA.Configure(strings.Replace(b.config(rig.SideA, timeout), `send_key_file: "`, `send_key_file: "/missing`, 1))
	b.GatewayA.Signal(syscall.SIGHUP)
	b.GatewayA.Until("the refusal", func() bool { return b.GatewayA.Status().Reloads.Refused == uint64(b.rounds+1) })
	time.Sleep(b.pause / 3)
}

func changeRates(b *testbed) {
	for _, share := range []float64{0.5, 1} {
		for n, link := range b.links {
			for side, gateway := range []*rig.Gateway{b.GatewayA, b.GatewayB} {
				rate := fmt.Sprintf("%.0f", share*cmp.Or(link.settableBps, link.rateBps[side]))
				rig.Must(b.t, control.NewClient(gateway.Socket).Command(b.t.Context(), fmt.Sprint("sat", n), "rate", map[string]string{"rate": rate}))
			}
		}
		time.Sleep(b.pause / 2)
	}
}

// restartPeer kills or stops B under traffic, sometimes for too short a time to be missed.
func restartPeer(b *testbed) {
	time.Sleep(b.pause / 4)
	if b.rounds%2 == 0 {
		b.GatewayB.Kill()
	} else {
		b.GatewayB.Stop()
	}
	time.Sleep(time.Duration(b.rounds%3) * b.pause / 3)
	// With nothing under way at its start, the new process's counters can be held to the test's.
	b.setLoad(0)
	b.noteRestart()
	b.GatewayB.Restart()
	b.setLoad(usualLoad)
	b.noteRecovery()
	time.Sleep(b.pause / 2)
}

// TestSoak checks every frame as it arrives, and after each step accounts for those that did not.
// SOAK_STEPS and SOAK_LINKS, regular expressions, pick steps and links by name.
func TestSoak(t *testing.T) {
	pause, rateScale := 4*time.Second, 1.0
	if length(t) == 0 {
		pause, rateScale = 400*time.Millisecond, 0.2
	}
	b, picked := newTestbed(t, pause, rateScale), regexp.MustCompile(os.Getenv("SOAK_STEPS"))
	samples := []rig.Footprint{b.GatewayA.Footprint()}
	defer func() { t.Logf("after %d rounds:\n%s", b.rounds, formatAccounts(b.links, b.accounts)) }()
	for start := time.Now(); !t.Failed() && (b.rounds == 0 || time.Since(start) < length(t)); b.rounds++ {
		for _, s := range steps {
			if picked.MatchString(s.name) {
				b.run(s)
			}
		}
		samples = addSample(samples, b.GatewayA)
		last := samples[len(samples)-1]
		t.Logf("round %d: the heap's goal is %.1f MB, and %.1f MB are resident", b.rounds, last.HeapGoalBytes/1e6, last.ResidentBytes/1e6)
	}
	wantFlat(t, samples)
}

func (b *testbed) run(s step) {
	began := time.Now()
	if s.channel != nil || b.emulated.channel != nil {
		b.changeEmulators(s)
	}
	b.setLoad(max(s.load, usualLoad))
	if s.act != nil {
		s.act(b)
	} else {
		time.Sleep(b.pause)
	}
	ended := time.Now()
	slowest := b.drain()
	drained := time.Now()
	b.closeBooks(s)
	b.t.Logf("round %d, %s: %.1f s; %s drained last, after %.1f s; the books closed after %.1f s",
		b.rounds, s.name, ended.Sub(began).Seconds(), slowest, drained.Sub(ended).Seconds(), time.Since(drained).Seconds())
}

// changeEmulators is called while no packet is under way. It still costs idle frames, which
// some protocols count, so it is booked apart from a step that may lose nothing.
func (b *testbed) changeEmulators(next step) {
	if struck, last := b.setChannels(next.channel), b.emulated; last.channel != nil && struck[last.struck] == 0 {
		b.t.Errorf("%s: the fault never struck: %v", last.name, struck)
	}
	if b.emulated = next; next.harm == noHarm {
		for _, link := range b.links {
			link.streams[rig.SideA].Nudge()
			link.streams[rig.SideB].Nudge()
		}
		b.drain()
		b.closeBooks(step{name: "new emulators", harm: damage})
	}
}

// closeBooks gives the counters time to settle, since a sender counts a loss only when it gives up.
func (b *testbed) closeBooks(s step) {
	for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		after, last := b.read(), time.Now().After(deadline)
		entries := make([][2]entry, len(b.links))
		var breaches []string
		for n, link := range b.links {
			for side := range link.streams {
				e := &entries[n][side]
				*e = entry{tally: after[n][side].since(b.before[n][side]), promise: link.promises[side], harm: s.harm, holds: link.holds}
				switch {
				case s.harm == restart:
					e.fromB, e.away = side == int(rig.SideB), b.away[n][side]
				case s.channel != nil && link.channel == nil:
					e.harm = noHarm
				case s.channel != nil && link.continuous:
					e.harm = max(s.harm, damage)
				}
				if breach := e.breach(); breach != "" {
					breaches = append(breaches, fmt.Sprintf("round %d, %s, %s, from %c: %s: %d lost; %v", b.rounds, s.name, link.title, 'A'+side, breach, e.lost(), e.tally))
				}
			}
		}
		if breaches != nil && !last {
			continue
		}
		for _, breach := range breaches {
			b.t.Error(breach)
		}
		for n := range entries {
			b.accounts[n].book(s.name, &entries[n][rig.SideA])
			b.accounts[n].book(s.name, &entries[n][rig.SideB])
		}
		b.before = after
		return
	}
}
