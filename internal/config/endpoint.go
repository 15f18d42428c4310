package config

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
)

var hostPattern = regexp.MustCompile(`^[\w.-]*[A-Za-z][\w.-]*$`)

// ParseLocalEndpoint checks a host:port to listen on, where the host may be left out
// and the port may be 0. It looks no name up.
func ParseLocalEndpoint(text string) (string, error) { return parseEndpoint(text, true) }

// ParseRemoteEndpoint checks a host:port to send to. It looks no name up.
func ParseRemoteEndpoint(text string) (string, error) { return parseEndpoint(text, false) }

func parseEndpoint(text string, local bool) (string, error) {
	var leastPort int64 = 1
	if local {
		leastPort = 0
	}
	host, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = ParseInt(port, leastPort, 65535)
	}
	_, notIP := netip.ParseAddr(host)
	validHost := notIP == nil || hostPattern.MatchString(host) || local && host == ""
	if err != nil || !validHost {
		return "", fmt.Errorf("%q is not valid; use host:port with a port up to 65535, as in 192.0.2.1:7001 or \"[2001:db8::1]:7001\"", text)
	}
	return text, nil
}
