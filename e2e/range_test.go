package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/pnt"
)

const tenRangesASecond = "rate: 20M, timeout: 30s, oisl: {ranging: {rate_hz: 10%s}}"

// watchRanges returns the next valid measurements that `range --watch --json` prints.
func watchRanges(t *testing.T, g *rig.Gateway, count int) (ranges []status.Range) {
	t.Helper()
	watch := g.StartCommand("range", "--watch", "--json")
	watch.Until("measurements", func() bool { return strings.Count(watch.Output(), `"valid":true`) >= count })
	watch.Stop()
	for line := range strings.Lines(watch.Output()) {
		var report status.Gateway
		rig.Must(t, json.Unmarshal([]byte(line), &report))
		if r := report.Links[0].Range; r.Valid {
			ranges = append(ranges, r)
		}
	}
	return ranges
}

func TestRangeFollowsAPassWithAModemsStamps(t *testing.T) {
	t.Parallel()
	const facingA, facingB = rig.WireB + ":7101", rig.WireB + ":7102"
	a, b := rig.Hosts(t)
	channel := b.Start(rig.Binary(t), "channel", "--a-local", facingA, "--b-local", facingB, "--loss", "0.02",
		"--stamps", "--clock-offset", "-5s", "--range-km", "6500", "--closest-km", "500", "--speed-kmps", "14")
	channel.WaitFor("Z.\n")
	began, err := time.Parse(status.RangeTimeLayout, regexp.MustCompile(`begins at (\S+Z)`).FindStringSubmatch(channel.Log())[1])
	rig.Must(t, err)
	pair := rig.Join(a, b, rig.Link{Keys: fmt.Sprintf(tenRangesASecond, ""), Modems: [2]string{
		fmt.Sprintf("type: udp, remote: %q, timestamps: modem", facingA),
		fmt.Sprintf("type: udp, remote: %q, timestamps: modem, max_datagram: 1400", facingB),
	}})
	pair.Cross(100_000)

	exact := 0
	ranges := watchRanges(t, pair.GatewayA, 20)
	for _, r := range ranges {
		at, err := time.Parse(status.RangeTimeLayout, r.Time)
		rig.Must(t, err)
		wrong := r.Meters - math.Hypot(500e3, 14e3*at.Sub(began).Seconds()-math.Sqrt(6500e3*6500e3-500e3*500e3))
		if r.Source == "modem" && math.Abs(wrong) < 0.1 && math.Abs(r.ClockOffsetNs+5e9) < 1 && math.Abs(r.RateMps+13950) < 100 {
			exact++
		} else if math.Abs(wrong) > r.UncertaintyMeters {
			t.Errorf("wrong by %.3f m: %+v", wrong, r)
		}
	}
	if exact < len(ranges)/2 {
		t.Errorf("only %d ranges are exact: %+v", exact, ranges)
	}
	rig.Contains(t, pair.GatewayB.Command("range", rig.LinkName).Want(0).Stdout, rig.LinkName+": ", " ± ")
	lines := pair.GatewayB.StartCommand("range", "--watch")
	lines.WaitFor("valid=true meters=6")
	channel.Stop()
	lines.WaitFor(`valid=false message="no timestamps arrive`)
	pair.GatewayB.Command("range", "nowhere").Want(1)
}

func TestSoftwareStampsStateTheirUncertainty(t *testing.T) {
	t.Parallel()
	const trueMeters = 3000e3
	link := rig.Link{Keys: fmt.Sprintf(tenRangesASecond, "")}
	pair, _ := rig.ConnectThroughChannel(t, link, "--range-km", "3000")

	// Calibration is what a user does: measure a known path, and enter what is too much.
	var excess []float64
	for _, r := range watchRanges(t, pair.GatewayA, 15) {
		excess = append(excess, (r.Meters-trueMeters)/pnt.LightMetersPerSecond*1e9)
	}
	slices.Sort(excess)
	delayNanos := excess[len(excess)/2]
	link.Keys = fmt.Sprintf(tenRangesASecond, fmt.Sprintf(", tx_delay_ns: %.0f, rx_delay_ns: %.0[1]f", delayNanos))
	link.Modems[rig.SideA] = rig.UDPModem(rig.ModemAddress(0, rig.SideA), rig.WireB+":7101")
	pair.GatewayA.Configure(rig.Config(rig.SideA, link))
	pair.GatewayA.Restart()

	held, ranges := 0, watchRanges(t, pair.GatewayA, 60)
	var uncertainties []float64
	for _, r := range ranges {
		if math.Abs(r.Meters-trueMeters) <= r.UncertaintyMeters {
			held++
		}
		uncertainties = append(uncertainties, r.UncertaintyMeters)
	}
	slices.Sort(uncertainties)
	t.Logf("calibrated by %.0f µs, %d of %d ranges hold; the usual uncertainty is %.0f km",
		delayNanos/1000, held, len(ranges), uncertainties[len(ranges)/2]/1000)
	if last := ranges[len(ranges)-1]; 10*held < 9*len(ranges) || uncertainties[0] < 1000 || last.Source != "kernel" {
		t.Errorf("ranges: %+v", ranges)
	}
}

func TestRangeAcrossABareWireIsNothing(t *testing.T) {
	t.Parallel()
	udp := func(local, remote rig.Side, keys string) string {
		return rig.UDPModem(rig.ModemAddress(0, local), rig.ModemAddress(0, remote)) + keys
	}
	for name, c := range map[string]struct {
		source string
		modems [2]string
	}{
		"udp":      {"kernel", [2]string{}},
		"udp, cut": {"kernel", [2]string{udp(rig.SideA, rig.SideB, ", max_datagram: 1000"), udp(rig.SideB, rig.SideA, ", max_datagram: 1000")}},
		"tcp":      {"user", [2]string{`type: tcp, listen: ":7001"`, `type: tcp, connect: "` + rig.WireA + `:7001"`}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pair := rig.Connect(t, rig.Link{Keys: fmt.Sprintf(tenRangesASecond, ""), Modems: c.modems})
			ranges := watchRanges(t, pair.GatewayA, 15)
			t.Logf("%+v", ranges[len(ranges)-1])
			if !slices.ContainsFunc(ranges, func(r status.Range) bool { return r.Source == c.source && math.Abs(r.Meters) < r.UncertaintyMeters }) {
				t.Errorf("ranges: %+v", ranges)
			}
		})
	}
}

func TestChannelRefusesWhatItCannotDo(t *testing.T) {
	t.Parallel()
	for flags, remedy := range map[string]string{
		"--half-duplex":                     "--rate",
		"--closest-km 500":                  "--range-km",
		"--range-km 900 --speed-kmps 7":     "--closest-km",
		"--clock-offset 5s":                 "--stamps",
		"--rate fast":                       "--rate",
		"--a-remote 127.0.0.1 --range-km 1": "host:port",
	} {
		args := append([]string{"channel", "--a-local", "127.0.0.1:0", "--b-local", "127.0.0.1:0"}, strings.Fields(flags)...)
		rig.Contains(t, rig.Spacegw(t, args...).Want(2).Stderr, remedy)
	}
}
