package linkmgr

import (
	"strings"
	"testing"
)

const (
	uplink   = `send: {protocol: tc, rate: 64k, modem: {type: udp, remote: "192.0.2.2:7002"}, tc: {channels: [{reliable: true}]}}`
	downlink = `receive: {protocol: tm, rate: 2M, timeout: 3s, modem: {type: udp, local: ":7001"}, tm: {ocf: true}}`
	lopsided = `links: [{name: a, layer: frame, ports: [{type: udp, local: "127.0.0.1:5001"}], ` + uplink + ", " + downlink + "}]"
)

func TestEachDirectionHasItsOwnSettings(t *testing.T) {
	c, err := parseConfig(lopsided)
	if err != nil {
		t.Fatal(err)
	}
	l := c.links[0]
	if back := l.Receiving(); l.RateBps != 64e3 || back.RateBps != 2e6 || back.Layer != "frame" || l.Timeout.Seconds() != 3 || len(l.Modems) != 2 {
		t.Errorf("sends %+v, receives %+v", l.Link, back)
	}
	for _, want := range []string{"sends tc, receives tm", "192.0.2.2:7002", ":7001", "sent: up to 1024 bytes", "received: 892 bytes", "a window of 10 frames"} {
		if text := c.Explain(); !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

func TestDirectionsTakeWhatTheyLackFromTheLink(t *testing.T) {
	c, err := parseConfig(`links: [{name: a, protocol: uslp, rate: 1M, interface: {name: sgw0}, modem: {type: udp, local: ":7001"},
  uslp: {channels: [{reliable: true}]}, receive: {rate: 8k}}]`)
	if err != nil {
		t.Fatal(err)
	}
	if l := c.links[0]; l.RateBps != 1e6 || l.Receiving().RateBps != 8e3 || len(l.Modems) != 1 || !strings.Contains(c.Explain(), "a window of 127 frames") {
		t.Errorf("got %+v\n%s", l.Link, c.Explain())
	}
}

func TestDirectionsThatCannotWorkAreRefusedWithTheRemedy(t *testing.T) {
	for _, c := range []struct{ old, replacement, want string }{
		{"ocf: true", "ocf: false", "links[a].receive.tm.ocf: carries the reports of the reliable channels; set it to true"},
		{", " + downlink, "", "needs both directions"},
		{"protocol: tm, rate: 2M", "protocol: oisl", "tc one way and oisl the other cannot work; use oisl both ways"},
		{downlink, `receive: {protocol: tc, modem: {type: udp, local: ":7001"}}`, "TC frames have no OCF"},
		{"protocol: tm, ", "", "protocol: is missing"},
		{"name: a,", "name: a, tc: {scid: 1},", "links[a].tc: no direction uses it"},
		{"name: a,", `name: a, modem: {type: udp, local: ":7003"},`, "links[a].modem: no direction uses it"},
		{"name: a,", "name: a, direction: send,", "remove it, or the section `receive`"},
		{"rate: 64k", "input: soft", "move it to `receive`"},
	} {
		if _, err := parseConfig(strings.Replace(lopsided, c.old, c.replacement, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q for %q: %v; want %q", c.replacement, c.old, err, c.want)
		}
	}
}

func TestATCPPortMaySelectWhatOnlyArrives(t *testing.T) {
	for _, keys := range []string{"carries: octets", "channel: 3"} {
		c, err := parseConfig(`links: [{name: a, modem: {type: udp, local: ":7001"}, ports: [{type: tcp, listen: ":5000", ` + keys + `}],
  send: {protocol: tm}, receive: {protocol: tc, tc: {channels: [{id: 3, carries: octets, reliable: true}]}}}]`)
		if err != nil {
			t.Errorf("%s: %v", keys, err)
		} else if cargo := c.links[0].Ports[0].Cargo; cargo != "octets" {
			t.Errorf("%s: the port carries %s", keys, cargo)
		}
	}
}
