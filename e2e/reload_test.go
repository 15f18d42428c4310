package e2e

import (
	"encoding/binary"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// reload gives a gateway another configuration, and returns its account of that.
func reload(g *rig.Gateway, config string) (reloads status.Reloads) {
	before := g.Status().Reloads
	g.Configure(config)
	g.Signal(syscall.SIGHUP)
	g.Until("the reload", func() bool {
		reloads = g.Status().Reloads
		return reloads.Applied+reloads.Refused > before.Applied+before.Refused
	})
	return reloads
}

// echoUntil keeps numbered datagrams crossing the first link and back until stop closes.
// It gives how many did, or -1 for a loss, a repeat or a change of order.
func echoUntil(pair *rig.Pair, stop <-chan struct{}) <-chan int {
	const inFlight = 8
	mirror, conn := pair.B.ListenUDP(":7"), pair.A.Dial("udp", rig.AddressB+":7")
	go func() {
		for buffer := make([]byte, 2000); ; {
			n, from, err := mirror.ReadFrom(buffer)
			if err != nil {
				return
			}
			_, _ = mirror.WriteTo(buffer[:n], from)
		}
	}()
	result := make(chan int, 1)
	go func() {
		out, in := make([]byte, 1000), make([]byte, 2000)
		for sent := 0; ; sent++ {
			binary.BigEndian.PutUint32(out, uint32(sent))
			_, _ = conn.Write(out)
			if sent < inFlight {
				continue
			}
			_ = conn.SetReadDeadline(time.Now().Add(rig.Patience))
			if _, err := conn.Read(in); err != nil || binary.BigEndian.Uint32(in) != uint32(sent-inFlight) {
				result <- -1
				return
			}
			select {
			case <-stop:
				result <- sent - inFlight
				return
			default:
			}
		}
	}()
	return result
}

func TestHundredReloadsLoseNothingOnAnUntouchedLink(t *testing.T) {
	t.Parallel()
	steady, changing := rig.Link{Keys: "rate: 20M, timeout: 1m"}, rig.Link{Keys: unpaced}
	pair := rig.Connect(t, steady, changing)
	pair.A.Ping(rig.AddressB)
	pair.A.IP("route add 203.0.113.0/24 dev sgw1")
	index := pair.A.Device("sgw1").Index
	stop := make(chan struct{})
	echoed := echoUntil(pair, stop)

	reprogrammed := rig.Link{Protocol: "uslp", Keys: "timeout: 1m, uslp: {frame_length: 892, coding: {rs_interleave: 4}}"}
	configs := [][]rig.Link{
		{steady, changing, {Protocol: "ngslp"}},
		{steady, {Keys: unpaced + ", layer: frame"}},
		{steady, {Protocol: "nonsense"}},
		{steady, reprogrammed},
	}
	var reloads status.Reloads
	for i := range 100 {
		reloads = reload(pair.GatewayA, rig.Config(rig.SideA, configs[i%len(configs)]...))
	}
	close(stop)
	if n := <-echoed; n < 100 {
		t.Errorf("the untouched link echoed %d datagrams", n)
	} else {
		t.Logf("%d datagrams crossed both ways", n)
	}
	if reloads != (status.Reloads{Applied: 75, Refused: 25}) {
		t.Errorf("reloads: %+v", reloads)
	}
	if pair.A.Device("sgw1").Index != index || pair.A.Device("sgw2") != nil {
		t.Error("the changed link lost its interface, or the removed one kept its own")
	}
	rig.Contains(t, pair.A.IP("route"), "203.0.113.0/24 dev sgw1")
	reload(pair.GatewayB, rig.Config(rig.SideB, steady, reprogrammed))
	pair.WaitUp()
	pair.A.Ping(rig.Address(1, rig.SideB))
}

func TestRefusedReloadChangesNothingAndSaysWhy(t *testing.T) {
	t.Parallel()
	link := rig.Link{Keys: unpaced}
	pair := rig.Connect(t, link)
	g, good := pair.GatewayA, rig.Config(rig.SideA, link)
	reload(g, good+"http: 127.0.0.1:9740")
	pair.A.Listen("127.0.0.1:9741")
	for config, complaint := range map[string]string{
		good + "htp: 127.0.0.1:9740":                                        "did you mean http",
		good + "http: 127.0.0.1:9741":                                       "set `http` to a free address",
		rig.Config(rig.SideA, link, rig.Link{Interface: "bridge: absent0"}): "absent0",
	} {
		rig.Contains(t, reload(g, config).Error, complaint)
		rig.Contains(t, g.Command("status").Want(0).Stdout, complaint)
		g.WaitFor(complaint)
		if links := g.Status().Links; len(links) != 1 || pair.A.Device("sgw1") != nil {
			t.Errorf("after %q the links are %+v", complaint, links)
		}
		rig.Contains(t, httpAnswer(t, pair.A, "GET /metrics", http.StatusOK), `spacegw_link_up{link="sat0"} 1`)
	}
	if n := strings.Count(g.Log(), `"link started" link=sat0`); n != 1 {
		t.Errorf("the link was started %d times", n)
	}
	pair.A.Ping(rig.AddressB)
}

func TestEveryProtocolChangesRateAndTimeoutWithoutARestart(t *testing.T) {
	t.Parallel()
	config := func(keys string) string {
		var links []rig.Link
		for _, protocol := range []string{"oisl", "ngslp", "uslp", "aos", "tm", "tc", "jpss2", "skylink", "hrdl"} {
			section := map[string]string{"skylink": ", skylink: {identity: GROUND}"}[protocol]
			links = append(links, rig.Link{Protocol: protocol, Keys: keys + section})
		}
		return rig.Config(rig.SideA, append(links, rig.Link{Keys: keys + ", repair: {overhead: 10%, span: 1s}"})...)
	}
	a, _ := rig.Hosts(t)
	g := a.Gateway(config("rate: 200k"))
	for _, link := range g.Status().Links {
		if link.HRDL == nil {
			rig.Contains(t, g.Command("link", "rate", link.Name, "9600").Want(0).Stdout, "9.6 kbit/s")
		}
	}
	g.Configure(config("rate: 100k, receive: {rate: 50k, timeout: 5s}"))
	if outcome := g.Command("reload").Want(0).Stdout; strings.Contains(outcome, "restarted") {
		t.Error(outcome)
	}
	for _, link := range g.Status().Links {
		if link.Send.RateBps != 100e3 || link.Receive.RateBps != 50e3 {
			t.Errorf("%s sends %v and receives %v", link.Protocol, link.Send, link.Receive)
		}
	}
}
