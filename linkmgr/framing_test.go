package linkmgr

import (
	"strings"
	"testing"
)

func TestFramingThatCannotWorkIsRefused(t *testing.T) {
	const tcp, udp = `modem: {type: tcp, listen: ":7000"`, `modem: {type: udp, local: ":7000"`
	for keys, want := range map[string]string{
		"protocol: uslp, " + tcp + ", framing: bare}":                                "is for `layer: frame`",
		"protocol: uslp, layer: frame, " + udp + ", framing: kiss}":                  "a frame in each datagram",
		"protocol: uslp, layer: frame, " + tcp + ", framing: bare, kiss: {port: 1}}": "no TNC",
		"protocol: uslp, " + tcp + ", skip_bytes: 4}":                                "needs `layer: frame`, or a modem that brings datagrams",
		"protocol: uslp, uslp: {coding: {marker: none}}, " + tcp + "}":               "in a datagram of its own",
		"protocol: skylink, layer: frame, " + tcp + ", framing: bare}":               "use kiss",
	} {
		if _, err := parseConfig("links: [{name: a, interface: {name: sgw0}, " + keys + "}]"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v\nwant %s", keys, err, want)
		}
	}
}
