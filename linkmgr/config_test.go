package linkmgr

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"spacegw/internal/config"
)

func parseConfig(content string) (*Config, error) {
	document, err := config.Parse("f.yaml", []byte(content))
	if err != nil {
		return nil, err
	}
	return readConfig(document)
}

func TestExamplesLoad(t *testing.T) {
	paths, _ := filepath.Glob("../configs/*.yaml")
	if len(paths) == 0 {
		t.Fatal("no examples")
	}
	for _, path := range paths {
		if c, err := LoadConfig(path); err != nil || c.Explain() == "" {
			t.Errorf("%s: %v", path, err)
		} else if _, absent := os.Stat(config.ServiceDirectory); absent != nil {
			if _, err := c.CheckKeys(); err != nil {
				t.Errorf("%s cannot be checked away from its machine: %v", path, err)
			}
		}
	}
}

const smallestLink = `{name: a, protocol: oisl, interface: {name: sgw0}, modem: {type: udp, local: ":7001"}}`

func TestDefaults(t *testing.T) {
	c, err := parseConfig("links: [" + smallestLink + "]")
	if err != nil {
		t.Fatal(err)
	}
	if l := c.links[0]; l.RateBps != 312.5e6 || l.Layer != "line" || !l.Sends || !l.Receives || c.ControlSocket != "/run/spacegw/control.sock" {
		t.Errorf("got %+v", l)
	}
}

func TestEnvironmentOverridesTheFile(t *testing.T) {
	t.Setenv("SPACEGW_CONTROL", "/tmp/b.sock")
	if c, err := parseConfig("control: /tmp/a.sock\nlinks: []"); err != nil || c.ControlSocket != "/tmp/b.sock" {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestWrongLinksAreRefusedByName(t *testing.T) {
	for _, c := range []struct{ old, replacement, want string }{
		{"oisl", "oils", `links[a].protocol: "oils" is not valid (did you mean oisl?)`},
		{"name: a,", "", "links[0].name: is missing"},
		{"name: a,", "name: a, rate: fast,", "or unpaced"},
		{"name: a,", "name: a, layer: frame, input: soft,", "links[a].input"},
		{"name: a,", "name: a, oisl: {arq: {max_retx: 6}},", "links[a].oisl.arq.max_retx"},
		{"interface: {name: sgw0},", "", "links[a].interface: is missing"},
		{"sgw0", "a-name-too-long-0", "15"},
		{"sgw0", "sgw0, mtu: 9001", "from 68 to 9000"},
		{"sgw0", "sgw0, addresses: [192.0.2.1]", "prefix length"},
		{"sgw0", "sgw0, routes: [192.0.2.1/24]", "the network is 192.0.2.0/24"},
		{"sgw0", "sgw0, routes: [{to: 192.0.2.0/24, via: '2001:db8::1'}]", "both be IPv4"},
		{"sgw0", "sgw0, mode: tun", "tap"},
		{"udp", "pigeon", "links[a].modem.type"},
		{`local: ":7001"`, "remote: 192.0.2.1", "host:port"},
		{"}}", "}}, " + strings.Replace(smallestLink, "name: a", "name: A", 1), "the name a is already used"},
		{"}}", "}}, " + strings.Replace(smallestLink, "name: a", "name: b", 1), "the interface sgw0 is already used by link a"},
		{"}}", "}}, " + strings.Replace(smallestLink, "name: a", "name: b", 1), "7001 is already used by link a"},
	} {
		content := "links: [" + strings.Replace(smallestLink, c.old, c.replacement, 1) + "]"
		if _, err := parseConfig(content); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s\ngot %v\nwant %s", content, err, c.want)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add("links: [" + smallestLink + "]")
	paths, _ := filepath.Glob("../configs/*.yaml")
	for _, path := range paths {
		content, _ := config.ReadSmallFile(path)
		f.Add(string(content))
	}
	f.Fuzz(func(t *testing.T, content string) {
		if c, err := parseConfig(content); err == nil && c.Explain() == "" {
			t.Error("a valid file has no explanation")
		}
	})
}
