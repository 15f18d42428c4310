package literal

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"spacegw/encap"
	"spacegw/hwio"
	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/linkmgr/internal/session"
)

var (
	measure = flag.Int("readings", 0, "take so many ranges in each case, and hold them to the figures of an idle machine")
	rates   = flag.String("rates", "20M", "the gateway's rates, separated by commas")
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

type noHost struct{}

func (noHost) Source(session.Route) session.Source { return session.NoSource{} }
func (noHost) Deliver(session.Route, []byte)       {}

// run drives a terminal on a UDP socket with the kernel's stamps, until the test ends.
func run(t *testing.T, host *rig.Host, model Terminal) {
	var modem hwio.Modem
	host.Do(func() (err error) {
		modem, err = hwio.UDP{Local: rig.ModemAddress(0, rig.SideB), Remote: rig.ModemAddress(0, rig.SideA)}.Open(t.Context())
		return err
	})
	stamper := modem.(hwio.Stamper)
	stamper.StartStamps()
	s, err := (&plan{Terminal: model}).NewSession(session.Env{Host: noHost{}, Counters: session.NewCounters(), Seed: 1})
	rig.Must(t, err)
	var mu sync.Mutex
	var running sync.WaitGroup
	running.Go(func() {
		for chunks, err := modem.Read(); err == nil; chunks, err = modem.Read() {
			mu.Lock()
			for _, chunk := range chunks {
				s.Receive(time.Now(), session.Frame{Frame: encap.Frame{Data: chunk.Data}, Stamp: chunk.Stamp})
			}
			mu.Unlock()
		}
	})
	running.Go(func() {
		for ; t.Context().Err() == nil; time.Sleep(5 * time.Millisecond) {
			mu.Lock()
			s.Advance(time.Now())
			frame := s.Transmit(time.Now(), nil, true)
			mu.Unlock()
			stamp, _ := stamper.WriteStamped(frame) // a frame without a stamp is a wild one, which the gateway must bear
			s.(*terminal).Departed(stamp)
		}
	})
	t.Cleanup(func() {
		modem.Close()
		running.Wait()
	})
}

// T7, T8: the true range across a veth pair is 0. To measure, on an idle machine:
//
//	go test ./linkmgr/internal/sim/literal -run Live -v -readings 100 -rates 2M,20M,312.5M
func TestLiveRangeWithAPeerThatReportsAnyFrame(t *testing.T) {
	for rate := range strings.SplitSeq(*rates, ",") {
		for _, order := range []string{"msb", "lsb"} {
			t.Run(rate+"/"+order, func(t *testing.T) {
				if *measure == 0 {
					t.Parallel()
				}
				a, b := rig.Hosts(t)
				gateway := a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: "layer: frame, timeout: 30s, rate: " + rate}))
				run(t, b, Terminal{ReportInterval: 100 * time.Millisecond, LSBFirst: order == "lsb"})
				judge(t, watchRanges(t, gateway, max(*measure, 10)), order)
			})
		}
	}
}

func watchRanges(t *testing.T, g *rig.Gateway, count int) (ranges []status.Range) {
	watch := g.StartCommand("range", "--watch", "--json")
	for n := range count {
		watch.Until("a measurement", func() bool { return strings.Count(watch.Output(), `"valid":true`) > n })
	}
	watch.Stop()
	for line := range strings.Lines(watch.Output()) {
		var report status.Gateway
		rig.Must(t, json.Unmarshal([]byte(line), &report))
		// A range that is below zero by more than its bound is withheld, and is still a miss.
		if r := report.Links[0].Range; r.Valid || r.Meters < -r.UncertaintyMeters {
			ranges = append(ranges, r)
		}
	}
	return ranges
}

func judge(t *testing.T, ranges []status.Range, order string) {
	held, bounds := 0, []float64{}
	for _, r := range ranges {
		if bounds = append(bounds, r.UncertaintyMeters/1000); math.Abs(r.Meters) <= r.UncertaintyMeters {
			held++
		}
		if r.BitOrder != order {
			t.Errorf("read in the wrong order: %+v", r)
		}
	}
	slices.Sort(bounds)
	median := bounds[len(bounds)/2]
	summary := fmt.Sprintf("%d of %d readings hold the truth; the bound's median is %.1f km, and its 95th percentile %.1f km",
		held, len(ranges), median, bounds[len(bounds)*95/100])
	if t.Log(summary); 2*held < len(ranges) || *measure > 0 && (100*held < 95*len(ranges) || median >= 50) {
		t.Fail()
	}
}
