package soak

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// soakLink is a link, and what it is put through.
type soakLink struct {
	rig.Link
	title   string
	rateBps float64
	// bitErrorRate makes its code fail now and then. A link without one runs over the cable.
	bitErrorRate float64
	halfDuplex   bool

	channel *rig.Process
	streams [2]*rig.Numbered // by the side that sends
}

func soakLinks(t *testing.T) []*soakLink {
	secured, _ := rig.SecuredLink(t, "uslp", "reliable: true", "")
	skylink, key := rig.Link{Protocol: "skylink"}, rig.NewKey(t)
	for side, identity := range []string{"GROUND", "SAT"} {
		skylink.SideKeys[side] = fmt.Sprintf("skylink: {identity: %s, key_file: %q, keep_alive: 200ms, burst_gap: 100ms, arq: {timeout: 2s}, "+
			"tdd: {min_window: 30ms, max_window: 200ms, step: 30ms, gap: 100ms, tail: 15ms, holdoff: 10ms}}", identity, key.Path)
	}
	return []*soakLink{
		{title: "oisl, ARQ", Link: rig.Link{Keys: "oisl: {arq: {holdoff_frames: 32, max_retx: 3}}"}, rateBps: 20e6, bitErrorRate: 8e-3},
		{title: "oisl, serial", rateBps: 2e6},
		{title: "ngslp, RS", Link: rig.Link{Protocol: "ngslp", Keys: "ngslp: {coding: {rs_interleave: 4, randomize: true}}"}, rateBps: 10e6, bitErrorRate: 4e-3},
		{title: "uslp, COP-1, SDLS", Link: secured, rateBps: 10e6, bitErrorRate: 2e-6},
		{title: "aos", Link: rig.Link{Protocol: "aos"}, rateBps: 5e6, bitErrorRate: 4e-3},
		{title: "skylink, ARQ, HMAC", Link: skylink, rateBps: 400e3, bitErrorRate: 5e-3, halfDuplex: true},
		{title: "hrdl", Link: rig.Link{Protocol: "hrdl"}, rateBps: 5e6, bitErrorRate: 1e-6},
	}
}

// testbed is two gateways with every link between them. Gateway A is never restarted.
type testbed struct {
	*rig.Pair
	t       *testing.T
	links   []*soakLink
	cable   *rig.Cable
	seed    int
	reloads int
}

// newTestbed gives the hosts no address on the links, so that only the test's frames cross.
func newTestbed(t *testing.T, rateScale float64) *testbed {
	a, b := rig.Hosts(t)
	bed := &testbed{Pair: &rig.Pair{A: a, B: b}, t: t, links: soakLinks(t), cable: rig.NewCable(t)}
	for _, host := range []*rig.Host{a, b} {
		host.Sysctl("net.ipv6.conf.default.disable_ipv6", "1")
		for n := range bed.links {
			host.IP(fmt.Sprintf("tuntap add sgw%d mode tap", n))
		}
	}
	for n, link := range bed.links {
		link.Unnumbered, link.Modems = true, rig.ChannelModems(n)
		if !link.halfDuplex {
			link.rateBps *= rateScale
		}
		if link.bitErrorRate == 0 {
			link.Modems = bed.cable.Modems("baud: 4000000")
		}
	}
	bed.setChannels(func(*soakLink) []string { return nil })
	bed.GatewayA, bed.GatewayB = a.Gateway(bed.config(rig.SideA)), b.Gateway(bed.config(rig.SideB))
	bed.WaitUp()
	for n, link := range bed.links {
		device := fmt.Sprint("sgw", n)
		link.streams = [2]*rig.Numbered{a.Numbered(b, device, 0), b.Numbered(a, device, 0)}
	}
	return bed
}

// config differs in one more link's timeout with each reload.
func (b *testbed) config(side rig.Side) string {
	var links []rig.Link
	for n, link := range b.links {
		changes := (b.reloads + len(b.links) - 1 - n) / len(b.links)
		links = append(links, link.Link)
		links[n].Keys = strings.TrimSuffix(fmt.Sprintf("rate: %.0f, timeout: %dms, %s", link.rateBps, 1500+changes, link.Keys), ", ")
	}
	return rig.Config(side, links...)
}

// setChannels starts each link's emulator afresh, with further options.
func (b *testbed) setChannels(options func(*soakLink) []string) {
	b.stopChannels()
	for n, link := range b.links {
		if b.seed++; link.bitErrorRate == 0 {
			continue
		}
		args := append(options(link), "--delay", "3ms", "--max-rate", "50M", "--seed", fmt.Sprint(b.seed))
		if link.halfDuplex {
			args = append(args, "--half-duplex", "--rate", fmt.Sprint(link.rateBps))
		}
		link.channel = b.B.Channel(n, args...)
	}
}

func (b *testbed) stopChannels() {
	for _, link := range b.links {
		if link.channel != nil && link.channel.Running() {
			link.channel.Kill()
		}
	}
}

// setLoad offers each link a share of its line rate, both ways.
func (b *testbed) setLoad(share float64) {
	for _, link := range b.links {
		var interval time.Duration
		if share > 0 {
			interval = time.Duration(8 * rig.NumberedMeanBytes / (share * link.rateBps) * float64(time.Second))
		}
		link.streams[rig.SideA].SetInterval(interval)
		link.streams[rig.SideB].SetInterval(interval)
	}
}

// drain stops the load, and waits until nothing is under way.
func (b *testbed) drain() {
	b.t.Helper()
	b.setLoad(0)
	// A nudge must be given time to cross, however slow the machine.
	patience, nudged, behind := 200*time.Millisecond, time.Now(), ""
	defer func() {
		if behind != "" {
			b.t.Logf("%s does not drain", behind)
		}
	}()
	rig.Eventually(b.t, "the links to drain", func() bool {
		nudge := time.Since(nudged) > patience
		if behind = ""; nudge {
			patience, nudged = patience*5/4, time.Now()
		}
		for _, link := range b.links {
			for _, stream := range link.streams {
				if !stream.Drained(nudge) {
					behind = cmp.Or(behind, link.title)
				}
			}
		}
		return behind == ""
	})
}
