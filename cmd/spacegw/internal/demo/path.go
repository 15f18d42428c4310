package demo

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"spacegw/cmd/spacegw/internal/emulator"
)

// path is a distance and a loss, which take the place of a scenario's own.
type path struct {
	title       string
	delay       time.Duration
	frameLoss   float64
	sendingTime time.Duration // long enough for TCP to fill the line
}

var paths = map[string]path{
	"leo":  {"low orbit", emulator.LightTime(1500e3), 0.005, 3 * time.Second},
	"geo":  {"through a geostationary relay", 300 * time.Millisecond, 0.005, 20 * time.Second},
	"moon": {"the Moon", emulator.LightTime(384_400e3), 0.002, 70 * time.Second},
}

// Paths lists the paths that the demo can show.
func Paths() []string { return slices.Sorted(maps.Keys(paths)) }

// Check reports options that do not go together.
func (o Options) Check() error {
	if o.Path == "" || scenarios[o.Protocol].onPath != nil {
		return nil
	}
	fit := slices.DeleteFunc(Protocols(), func(protocol string) bool { return scenarios[protocol].onPath == nil })
	return fmt.Errorf("--path: %s is shown only on its own path; leave the flag out, or use one of %s", o.Protocol, strings.Join(fit, ", "))
}

func (o Options) scenario() scenario {
	s := scenarios[o.Protocol]
	p, chosen := paths[o.Path]
	if !chosen {
		s.sendingTime = 10 * time.Second
		return s
	}
	s = *s.onPath
	s.pathTitle, s.channel.Delay, s.channel.Seed, s.pings = p.title, p.delay, 1, 3
	s.sendingTime, s.transferBytes = p.sendingTime, 1<<40
	s.settings = strings.ReplaceAll(s.settings, "ROUND_TRIP", (2 * p.delay).Round(time.Millisecond).String())
	// A lost ping is sent again after two round trips or so.
	s.pingPatience = 8 * p.delay
	for i := range s.channel.Ways {
		s.channel.Ways[i].FrameLoss = p.frameLoss
	}
	return s
}

// patience bounds the whole show. Without a path it leaves time to clean up within half a minute.
func (s *scenario) patience() time.Duration {
	return 15*time.Second + s.sendingTime + 60*s.channel.Delay
}

// tuneTCP gives TCP in the gateway's namespace the buffers that the Moon needs. The limit on
// unsent data lets the transfer end soon after its time.
func (g *gateway) tuneTCP() error {
	return g.namespace.Do(func() (err error) {
		for key, value := range map[string]string{
			"tcp_rmem": "4096 131072 33554432", "tcp_wmem": "4096 16384 33554432", "tcp_notsent_lowat": "131072",
		} {
			err = errors.Join(err, os.WriteFile("/proc/sys/net/ipv4/"+key, []byte(value), 0))
		}
		return err
	})
}
