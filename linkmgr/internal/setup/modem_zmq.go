package setup

import (
	"fmt"
	"strings"

	"spacegw/hwio"
	"spacegw/internal/config"
)

func readZMQ(s *config.Section) hwio.Spec {
	if !s.Has("publish") {
		s.Require("subscribe", "subscribe, publish or both, as in tcp://127.0.0.1:5555")
	}
	return hwio.ZMQ{
		Subscribe: config.Value(s, "subscribe", "", zmqEndpoint(config.ParseRemoteEndpoint)),
		Publish: config.Value(s, "publish", "", zmqEndpoint(func(address string) (string, error) {
			return config.ParseLocalEndpoint(strings.TrimPrefix(address, "*"))
		})),
	}
}

func zmqEndpoint(parseTCP func(string) (string, error)) func(string) (string, error) {
	return func(text string) (string, error) {
		switch transport, address, _ := strings.Cut(text, "://"); {
		case transport == "ipc" && address != "":
			return text, nil
		case transport == "tcp":
			_, err := parseTCP(address)
			return text, err
		}
		return "", fmt.Errorf("%q is not a ZeroMQ address, such as tcp://127.0.0.1:5555 or ipc:///run/spacegw/modem", text)
	}
}
