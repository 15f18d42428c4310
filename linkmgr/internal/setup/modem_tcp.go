package setup

import (
	"time"

	"spacegw/hwio"
	"spacegw/internal/config"
)

func readTCP(s *config.Section) hwio.Spec {
	if !s.Has("listen") {
		s.Require("connect", "listen or connect, as host:port")
	} else if s.Has("connect") {
		s.Errorf("connect", "cannot stand beside listen; remove one of them")
	}
	return &hwio.TCP{
		Listen:  config.Value(s, "listen", "", config.ParseLocalEndpoint),
		Connect: config.Value(s, "connect", "", config.ParseRemoteEndpoint),
		Timeout: s.Duration("timeout", 0, 200*time.Millisecond, 24*time.Hour),
	}
}
