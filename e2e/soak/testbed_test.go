package soak

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// timeout is how long a link may go unheard.
const timeout = 1500 * time.Millisecond

// testbed is two gateways with every link between them. Gateway A is never restarted.
type testbed struct {
	*rig.Pair
	t            *testing.T
	links        []*soakLink
	cable        *rig.Cable
	pause        time.Duration // how long a step lasts
	seed, rounds int
	emulated     step // whose flags the emulators have

	// These are by link, and by the side that sends.
	before, away [][2]tally
	accounts     []account
}

// newTestbed gives the hosts no address on the links, so that only the test's frames cross.
func newTestbed(t *testing.T, pause time.Duration, rateScale float64) *testbed {
	a, b := rig.Hosts(t)
	bed := &testbed{Pair: &rig.Pair{A: a, B: b}, t: t, links: soakLinks(t, rateScale), cable: rig.NewCable(t), pause: pause}
	picked := regexp.MustCompile(os.Getenv("SOAK_LINKS"))
	bed.links = slices.DeleteFunc(bed.links, func(link *soakLink) bool { return !picked.MatchString(link.title) })
	for _, host := range []*rig.Host{a, b} {
		host.Sysctl("net.ipv6.conf.default.disable_ipv6", "1")
		for n := range bed.links {
			host.IP(fmt.Sprintf("tuntap add sgw%d mode tap", n))
		}
	}
	for n, link := range bed.links {
		link.Unnumbered, link.Modems = true, rig.ChannelModems(n)
		if link.bitErrorRate[0] == 0 {
			link.Modems = bed.cable.Modems("baud: 4000000")
		}
	}
	bed.setChannels(nil)
	bed.GatewayA, bed.GatewayB = a.Gateway(bed.config(rig.SideA, timeout)), b.Gateway(bed.config(rig.SideB, timeout))
	bed.WaitUp()
	for n, link := range bed.links {
		device := fmt.Sprint("sgw", n)
		link.streams = [2]*rig.Numbered{a.Numbered(b, device, 0), b.Numbered(a, device, 0)}
	}
	bed.before, bed.accounts = bed.read(), make([]account, len(bed.links))
	return bed
}

func (b *testbed) config(side rig.Side, timeout time.Duration) string {
	var links []rig.Link
	for n, link := range b.links {
		links = append(links, link.Link)
		links[n].Keys = strings.TrimSuffix(fmt.Sprintf("rate: %.0f, timeout: %v, %s", link.rateBps[side], timeout, link.Keys), ", ")
	}
	return rig.Config(side, links...)
}

// setChannels starts each link's emulator afresh, with further flags, and sums up the reports of the old ones.
func (b *testbed) setChannels(flags func(*testbed, *soakLink) string) (struck tally) {
	struck = tally{}
	for n, link := range b.links {
		if b.seed++; link.bitErrorRate[0] == 0 {
			continue
		}
		args := fmt.Sprint("--json --delay 3ms --max-rate 50M --seed ", b.seed)
		if flags != nil {
			args += " " + flags(b, link)
		}
		if link.halfDuplex {
			args += fmt.Sprint(" --half-duplex --turnaround 5ms --rate ", link.rateBps[0])
		}
		if link.channel != nil && link.channel.Running() {
			link.channel.Stop()
			var reports map[string]map[string]json.RawMessage
			rig.Must(b.t, json.Unmarshal([]byte(link.channel.Output()), &reports))
			for _, report := range reports {
				for name, value := range report {
					count, _ := json.Number(value).Int64() // the drops are no number
					struck[name] += count
				}
			}
		}
		link.channel = b.B.Channel(n, strings.Fields(args)...)
	}
	for _, link := range b.links {
		if link.channel != nil {
			link.channel.WaitFor("Relaying")
		}
	}
	return struck
}

func (b *testbed) stopChannels() {
	for _, link := range b.links {
		if link.channel != nil {
			link.channel.Kill()
		}
	}
}

// setLoad offers each link a share of its line rate, both ways.
func (b *testbed) setLoad(share float64) {
	for _, link := range b.links {
		for side, stream := range link.streams {
			var interval time.Duration
			if share > 0 {
				interval = time.Duration(8 * rig.NumberedMeanBytes / (share * link.capacity * link.rateBps[side]) * float64(time.Second))
			}
			stream.SetInterval(interval)
		}
	}
}

// ownCounts returns what the test has counted in this step.
func (b *testbed) ownCounts() [][2]tally {
	counts := make([][2]tally, len(b.links))
	for n, link := range b.links {
		for side, stream := range link.streams {
			own := stream.Counts()
			counts[n][side] = tally{offered: int64(own.Refused + own.Accepted), arrived: int64(own.Arrived)}.since(b.before[n][side])
		}
	}
	return counts
}

// noteRestart is called while B is gone and nothing is offered. B's counters will begin at zero.
func (b *testbed) noteRestart() {
	b.away = nil
	rig.Eventually(b.t, "the last frames of B to be read", func() bool {
		time.Sleep(100 * time.Millisecond)
		earlier := b.away
		b.away = b.ownCounts()
		return slices.EqualFunc(earlier, b.away, func(a, b [2]tally) bool { return a[rig.SideA][arrived] == b[rig.SideA][arrived] })
	})
	for n := range b.before {
		for side, prefix := range []string{"rx ", "tx "} {
			maps.DeleteFunc(b.before[n][side], func(name string, _ int64) bool { return strings.HasPrefix(name, prefix) })
		}
	}
}

// noteRecovery waits until traffic crosses every link again.
func (b *testbed) noteRecovery() {
	b.WaitUp()
	rig.Eventually(b.t, "traffic after the restart", func() (all bool) {
		all = true
		for n, counts := range b.ownCounts() {
			for side, now := range counts {
				if away := b.away[n][side]; away[untilUp] == 0 && now[arrived] > away[arrived] {
					away[untilUp] = now[offered] - away[offered]
				} else if away[untilUp] == 0 {
					all = false
				}
			}
		}
		return all
	})
}

// drain stops the load, and waits until nothing is under way. It names the link that took longest.
func (b *testbed) drain() (slowest string) {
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
		slowest = cmp.Or(behind, slowest)
		return behind == ""
	})
	return cmp.Or(slowest, "none")
}
