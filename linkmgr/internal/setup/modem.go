package setup

import (
	"maps"
	"slices"
	"strings"

	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
)

// modemTypes lists every modem.type, with the reader of its keys.
var modemTypes = map[string]func(*config.Section) hwio.Spec{
	"file":   readFile,
	"raw":    readRaw,
	"serial": readSerial,
	"spi":    readSPI,
	"tcp":    readTCP,
	"udp":    readUDP,
	"zmq":    readZMQ,
}

// readModem returns nil if the link's modem cannot be told.
func readModem(linkSection *config.Section, layer session.Layer) (hwio.Spec, modemFraming) {
	types := slices.Sorted(maps.Keys(modemTypes))
	linkSection.Require("modem", "one such as `modem: {type: udp, local: \":7001\", remote: \"192.0.2.2:7001\"}`")
	s := linkSection.Section("modem")
	if s.Present() {
		s.Require("type", "one of "+strings.Join(types, ", "))
	}
	read := modemTypes[config.Choice(s, "type", "", types...)]
	if read == nil {
		s.Abandon()
		return nil, modemFraming{}
	}
	spec := read(s)
	framing := readFraming(s, spec, layer)
	if framing.bare {
		return readPushToTalk(s, spec, spec), framing
	}
	return readPushToTalk(s, spec, fitToLayer(s, spec, layer)), framing
}

// fitToLayer gives a byte stream the frame boundaries that the frame layer needs.
func fitToLayer(s *config.Section, spec hwio.Spec, layer session.Layer) hwio.Spec {
	if layer != session.FrameLayer || spec.Traits().Datagrams {
		if kiss := s.Section("kiss"); kiss.Present() {
			kiss.Errorf("", "needs `layer: frame` and a modem that is a byte stream: serial, spi, tcp or file")
			kiss.Abandon()
		}
		return spec
	}
	switch stream := spec.(type) {
	case hwio.SPI:
		spec = fillForKISS(s, stream)
	case hwio.UDP:
		s.Errorf("max_datagram", "cuts frames apart, which `layer: frame` cannot undo; remove it")
	}
	return readKISS(s.Section("kiss"), spec)
}
