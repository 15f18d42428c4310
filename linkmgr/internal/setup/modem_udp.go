package setup

import (
	"fmt"
	"strings"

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
		Local:  config.Value(s, "local", "", config.ParseLocalEndpoint),
		Remote: config.Value(s, "remote", "", config.ParseRemoteEndpoint),
		Stamps: stampSources[config.Choice(s, "timestamps", "auto", "auto", "modem", "nic", "kernel", "user")],
	}
	spec.MaxDatagramBytes = config.Value(s, "max_datagram", 0, func(text string) (int, error) {
		if spec.FitMTU = strings.EqualFold(text, "auto"); spec.FitMTU {
			return 0, nil
		}
		bytes, err := config.ParseInt(text, minDatagramBytes, maxDatagramBytes)
		if err != nil {
			return 0, fmt.Errorf("%w, or auto", err)
		}
		return int(bytes), nil
	})
	if spec.Stamps == hwio.StampModem && spec.MaxDatagramBytes == modemstamp.HeaderBytes {
		s.Errorf("max_datagram", "holds only the header of `timestamps: modem`; give more than %d", modemstamp.HeaderBytes)
	}
	return spec
}
