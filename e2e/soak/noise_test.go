package soak

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

func TestNoiseDeliversNothingAndGrowsNothing(t *testing.T) {
	links := []rig.Link{
		{Protocol: "oisl"},
		{Protocol: "oisl", Keys: "layer: frame, oisl: {arq: {max_retx: 5}}"},
		{Protocol: "ngslp"},
		{Protocol: "ngslp", Keys: "layer: frame"},
		{Protocol: "uslp"},
		{Protocol: "uslp", Keys: "input: soft, uslp: {coding: {ldpc: ar4ja-1/2}}"},
		{Protocol: "aos"},
		{Protocol: "tm"},
		{Protocol: "tm", Keys: "layer: frame, tm: {scid: 171, fecf: crc16}"},
		{Protocol: "tc", Keys: "tc: {scid: 171}"},
		{Protocol: "jpss2", Keys: "input: soft"},
		{Protocol: "skylink", Keys: "skylink: {identity: NOISE}"},
		{Protocol: "hrdl"},
		{Protocol: "hrdl", Keys: "layer: frame"},
	}
	a, b := rig.Hosts(t)
	var senders []net.Conn
	for n := range links {
		links[n].SideKeys[rig.SideA] = "rate: 100k"
		senders = append(senders, b.Dial("udp", rig.ModemAddress(n, rig.SideA)))
	}
	gateway := a.Gateway(rig.Config(rig.SideA, links...))

	random := rand.NewChaCha8([32]byte{1})
	noise, sizes := make([]byte, 4200), rand.New(random)
	var samples []rig.Footprint
	for start := time.Now(); len(samples) < 3 || time.Since(start) < length(t); samples = addSample(samples, gateway) {
		for range 200 {
			datagram := noise[:[]int{1928, 1 + sizes.IntN(len(noise))}[sizes.IntN(2)]] // an OISL frame's length, or any
			_, _ = random.Read(datagram)                                               // it cannot fail
			for _, sender := range senders {
				_, _ = sender.Write(datagram) // the gateway counts what it got
			}
			time.Sleep(time.Millisecond)
		}
	}
	for n := range links {
		link := gateway.WaitLink(fmt.Sprint("sat", n), "noise", func(l status.Link) bool { return l.RX.LineBytes > 0 })
		t.Logf("%s %s: %d MB of noise, %d good frames, %d packets", link.Protocol, links[n].Keys, link.RX.LineBytes/1e6, link.RX.Frames, link.RX.Packets)
		if link.RX.Packets > 0 {
			t.Errorf("%s: %+v", link.Name, link.RX)
		}
	}
	wantFlat(t, samples)
}
