package setup

import (
	"spacegw/hwio"
	"spacegw/internal/config"
)

func readUDP(s *config.Section) hwio.Spec {
	const minDatagramBytes, maxDatagramBytes = 16, 65507
	if !s.Has("local") {
		s.Require("remote", "local, remote or both, as host:port")
	}
	return hwio.UDP{
		Local:            config.Value(s, "local", "", config.ParseLocalEndpoint),
		Remote:           config.Value(s, "remote", "", config.ParseRemoteEndpoint),
		MaxDatagramBytes: s.Int("max_datagram", 0, minDatagramBytes, maxDatagramBytes),
	}
}
