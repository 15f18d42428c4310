package soak

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// step is one kind of trouble, under traffic.
type step struct {
	name string
	load float64 // as a share of the line rate
	// act lasts for about a pause.
	act  func(b *testbed, pause time.Duration)
	harm func(b *testbed, link int) harm
}

const usualLoad = 0.2

func everywhere(h harm) func(*testbed, int) harm { return func(*testbed, int) harm { return h } }
func wait(_ *testbed, pause time.Duration)       { time.Sleep(pause) }

// swap changes the emulators, which is a restart of each UDP modem.
func swap(name string, options func(*soakLink) []string) step {
	return step{name, usualLoad, func(b *testbed, pause time.Duration) {
		b.setChannels(options)
		b.WaitUp()
		time.Sleep(pause / 4)
	}, everywhere(outage)}
}

var steps = []step{
	{"calm", usualLoad, wait, everywhere(noHarm)},
	{"overload", 2, wait, everywhere(noHarm)},
	{"reload", usualLoad, reload, func(b *testbed, link int) harm {
		if link == (b.reloads-1)%len(b.links) {
			return restart
		}
		return noHarm
	}},
	swap("noise sets in", func(l *soakLink) []string { return []string{"--ber", fmt.Sprint(l.bitErrorRate)} }),
	{"bit errors", usualLoad, wait, everywhere(bitErrors)},
	swap("fades set in", func(*soakLink) []string { return []string{"--fade-every", "1700ms", "--fade-for", "300ms"} }),
	{"fades", usualLoad, wait, everywhere(outage)},
	{"modems away", usualLoad, func(b *testbed, pause time.Duration) {
		b.stopChannels()
		b.cable.Unplug()
		time.Sleep(pause / 2)
		b.cable.Plug()
		b.setChannels(func(*soakLink) []string { return nil })
		b.WaitUp()
	}, everywhere(outage)},
	{"peer killed", usualLoad, func(b *testbed, pause time.Duration) {
		b.GatewayB.Kill()
		time.Sleep(time.Duration(b.reloads%3) * pause / 3) // sometimes unnoticed
		b.GatewayB.Restart()
		b.WaitUp()
		time.Sleep(pause / 2)
	}, everywhere(restart)},
}

func reload(b *testbed, pause time.Duration) {
	time.Sleep(pause / 4)
	b.reloads++
	b.GatewayA.Configure(b.config(rig.SideA))
	b.GatewayA.Signal(syscall.SIGHUP)
	b.GatewayA.Until("the reload", func() bool { return b.GatewayA.Status().Reloads.Applied == uint64(b.reloads) })
	b.WaitUp()
	time.Sleep(pause / 4)
}

// TestSoak checks every frame as it arrives, and after each step accounts for those that did not.
func TestSoak(t *testing.T) {
	pause, rateScale := 5*time.Second, 1.0
	if length(t) == 0 {
		pause, rateScale = time.Second, 0.2
	}
	b := newTestbed(t, rateScale)
	accounts, samples, before := make([]account, len(b.links)), []rig.Footprint{b.GatewayA.Footprint()}, b.read()
	defer func() { t.Logf("after %d rounds:\n%s", len(samples)-1, formatAccounts(b.links, accounts)) }()
	for start := time.Now(); !t.Failed() && (len(samples) == 1 || time.Since(start) < length(t)); {
		for _, s := range steps {
			b.setLoad(s.load)
			s.act(b, pause)
			b.drain()
			after := b.read()
			for n, link := range b.links {
				for side := range link.streams {
					change := after[n][side].since(before[n][side])
					if problem := accounts[n].book(change, s.harm(b, n)); problem != "" {
						t.Errorf("%s, %s, from %c: %s: %+v", s.name, link.title, 'A'+side, problem, change)
					}
				}
			}
			before = after
		}
		samples = append(samples, b.GatewayA.Footprint())
	}
	wantFlat(t, samples)
}
