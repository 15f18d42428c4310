package setup

import (
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/modemstamp"
)

var stampSources = map[string]hwio.StampSource{
	"auto": hwio.StampNone, "modem": hwio.StampModem, "nic": hwio.StampNIC, "kernel": hwio.StampKernel, "user": hwio.StampUser,
}

func readUDP(s *config.Section) hwio.Spec {
	const minDatagramBytes, maxDatagramBytes = 16, 65507
	if !s.Has("local") {
		s.Require("remote", "local, remote or both, as host:port")
	}
	spec := hwio.UDP{
		Local:            config.Value(s, "local", "", config.ParseLocalEndpoint),
		Remote:           config.Value(s, "remote", "", config.ParseRemoteEndpoint),
		MaxDatagramBytes: s.Int("max_datagram", 0, minDatagramBytes, maxDatagramBytes),
		Stamps:           stampSources[config.Choice(s, "timestamps", "auto", "auto", "modem", "nic", "kernel", "user")],
	}
	if spec.Stamps == hwio.StampModem && spec.MaxDatagramBytes == modemstamp.HeaderBytes {
		s.Errorf("max_datagram", "holds only the header of `timestamps: modem`; give more than %d", modemstamp.HeaderBytes)
	}
	return spec
}
