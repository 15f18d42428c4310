package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// countedIVs keeps the clock from hiding a stored counter that was not read.
const countedIVs = "first_iv: '000000000000000000000001', reserve_ivs: 4096"

// everyProtocol returns links in the released keys alone.
func everyProtocol(t *testing.T) []rig.Link {
	secured := func(protocol, channelKeys string) rig.Link {
		link, _ := rig.SecuredLink(t, protocol, channelKeys, countedIVs)
		return link
	}
	skylink, key := rig.Link{Protocol: "skylink"}, rig.NewKey(t)
	for side, identity := range []string{"GROUND", "SAT"} {
		skylink.SideKeys[side] = fmt.Sprintf("skylink: {identity: %s, key_file: %q, keep_alive: 200ms, burst_gap: 100ms, arq: {timeout: 20s}, "+
			"tdd: {min_window: 30ms, max_window: 200ms, step: 30ms, gap: 100ms, tail: 15ms, holdoff: 10ms}}", identity, key.Path)
	}
	links := []rig.Link{
		{Protocol: "oisl"},
		{Protocol: "oisl", Keys: "oisl: {arq: {max_retx: 3}}"},
		{Protocol: "oisl", Keys: "layer: frame, oisl: {arq: {holdoff_frames: 32, max_retx: 5}}"},
		{Protocol: "ngslp", Keys: "ngslp: {coding: {rs_interleave: 4, randomize: true}}"},
		secured("ngslp", "reliable: true"),
		{Protocol: "uslp", Keys: "layer: frame"},
		{Protocol: "uslp", Keys: "uslp: {frame_length: 1115, coding: {rs_interleave: 5}, channels: [{id: 0, reliable: true}]}"},
		secured("uslp", "reliable: true"),
		secured("aos", ""),
		{Protocol: "jpss2"},
		{Protocol: "hrdl"},
		{Protocol: "hrdl", Keys: "layer: frame"},
		skylink,
		// It never has a range, so it always shows the names that the others show only at their start.
		{Protocol: "oisl", Keys: "oisl: {ranging: {rate_hz: 0}}"},
	}
	for n := range links {
		links[n].Unnumbered = true
		// The long timeout keeps a stall of the machine from losing frames.
		links[n].Keys = strings.TrimSuffix("rate: 2M, timeout: 30s, "+links[n].Keys, ", ")
	}
	return links
}

// testbed is a gateway on each side with every protocol between them, and numbered frames
// both ways on each link. A frame that is damaged, repeated or out of order fails the test.
type testbed struct {
	t        *testing.T
	links    []rig.Link
	gateways [2]*rig.Gateway
	streams  []*rig.Numbered
}

func newTestbed(t *testing.T, binaryA, binaryB string) *testbed {
	a, b := rig.Hosts(t)
	bed := &testbed{t: t, links: everyProtocol(t)}
	for side, host := range []*rig.Host{a, b} {
		host.Sysctl("net.ipv6.conf.default.disable_ipv6", "1")
		for n := range bed.links {
			host.IP(fmt.Sprintf("tuntap add sgw%d mode tap", n))
		}
		bed.gateways[side] = host.GatewayOf([]string{binaryA, binaryB}[side], rig.Config(rig.Side(side), bed.links...))
	}
	for _, gateway := range bed.gateways {
		gateway.WaitUp()
	}
	for n := range bed.links {
		device := fmt.Sprint("sgw", n)
		bed.streams = append(bed.streams, a.Numbered(b, device, 0), b.Numbered(a, device, 0))
	}
	return bed
}

// waitAll polls until done holds for every stream.
func (b *testbed) waitAll(what string, done func(stream int) bool) {
	b.t.Helper()
	behind := -1
	defer func() {
		if behind >= 0 {
			link := b.links[behind/2]
			b.t.Logf("sat%d (%s, %s) from %c is behind: %+v", behind/2, link.Protocol, link.Keys, 'A'+behind%2, b.streams[behind].Counts())
		}
	}()
	rig.Eventually(b.t, what, func() bool {
		behind = -1
		for i := range b.streams {
			if !done(i) {
				behind = i
			}
		}
		return behind < 0
	})
}

func (b *testbed) setInterval(interval time.Duration) {
	for _, stream := range b.streams {
		stream.SetInterval(interval)
	}
}

// wantTraffic waits until frames cross, and then requires that none is lost. It leaves them flowing.
func (b *testbed) wantTraffic(when string) {
	b.t.Helper()
	const interval, frames = 100 * time.Millisecond, 4
	b.setInterval(0)
	nudged, patience := make([]time.Time, len(b.streams)), make([]time.Duration, len(b.streams))
	for i, stream := range b.streams {
		stream.Nudge()
		nudged[i] = time.Now()
	}
	b.waitAll("traffic "+when, func(i int) bool {
		nudge := time.Since(nudged[i]) > interval+patience[i]
		if nudge {
			nudged[i], patience[i] = time.Now(), patience[i]+interval/2
		}
		return b.streams[i].Drained(nudge)
	})
	// One at a time, so that no queue drops any on a slow machine.
	sent := make([]int, len(b.streams))
	b.waitAll("every frame "+when, func(i int) bool {
		if b.streams[i].Drained(false) && sent[i] < frames {
			b.streams[i].Nudge()
			sent[i]++
		}
		return sent[i] == frames && b.streams[i].Drained(false)
	})
	b.setInterval(interval)
}

// The two sides differ only in who is released, so each run has both roles of every link.
func TestAReleasedGatewayAndANewOneCarryTrafficThroughRestarts(t *testing.T) {
	t.Parallel()
	testenv.NeedRoot(t)
	for name, binaries := range map[string][2]string{
		"released ground": {rig.ReleasedBinary(t), rig.FastBinary(t)},
		"new ground":      {rig.FastBinary(t), rig.ReleasedBinary(t)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bed := newTestbed(t, binaries[0], binaries[1])
			bed.wantTraffic("at first")
			bed.gateways[rig.SideB].Kill()
			bed.gateways[rig.SideB].Restart()
			bed.wantTraffic("after B was killed")
			bed.gateways[rig.SideA].Kill()
			bed.gateways[rig.SideA].Restart()
			bed.wantTraffic("after A was killed")
			bed.gateways[rig.SideB].Restart()
			bed.wantTraffic("after B was stopped")
		})
	}
}

func readCounters(t *testing.T, dir string) map[string]uint64 {
	paths, _ := filepath.Glob(filepath.Join(dir, "*.json"))
	counters := map[string]uint64{}
	for _, path := range paths {
		content, err := os.ReadFile(path)
		rig.Must(t, err)
		var counter struct{ Value uint64 }
		rig.Must(t, json.Unmarshal(content, &counter))
		counters[filepath.Base(path)] = counter.Value
	}
	return counters
}

func TestAnUpgradeInPlaceKeepsStateMetricsAndRoutes(t *testing.T) {
	t.Parallel()
	testenv.NeedRoot(t)
	bed := newTestbed(t, rig.ReleasedBinary(t), rig.ReleasedBinary(t))
	upgraded, peer := bed.gateways[rig.SideA], bed.gateways[rig.SideB]
	bed.wantTraffic("between released gateways")
	released := readRoutes(t, upgraded)
	if released["spacegw_link_range_message_info"] == "" {
		t.Error("every link has a range, so the names of one without are not compared")
	}
	upgraded.Stop()
	stored := readCounters(t, upgraded.StateDir)

	upgraded.Binary = rig.FastBinary(t)
	upgraded.Restart()
	bed.wantTraffic("after the upgrade")
	// Some names show only once the far end has reported, which takes a second or more.
	current := surface{}
	isUnseen := func(name string) bool { _, seen := current[name]; return !seen }
	for start := time.Now(); time.Since(start) < rig.Patience && slices.ContainsFunc(slices.Collect(maps.Keys(released)), isUnseen); {
		maps.Copy(current, readRoutes(t, upgraded))
	}
	wantKept(t, released, current, "spacegw_link_tx_packets_total")
	for _, link := range peer.Status().Links {
		if link.RX.Dropped["replayed"] > 0 {
			t.Errorf("%s: the upgraded gateway used counts again: %v", link.Name, link.RX.Dropped)
		}
	}
	upgraded.Stop()
	kinds, now := map[string]bool{}, readCounters(t, upgraded.StateDir)
	for name, value := range stored {
		if kinds[strings.Join(strings.Split(name, "-")[:2], "-")] = true; now[name] <= value {
			t.Errorf("%s went from %d to %d, and should have counted on", name, value, now[name])
		}
	}
	if !kinds["sdls-send"] || !kinds["sdls-receive"] {
		t.Errorf("the release stored only %v", stored)
	}
}
