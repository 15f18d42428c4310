package setup

import (
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/session"
)

const maxSkipBytes = 4096

// modemFraming is how a modem's frames are told apart.
type modemFraming struct {
	section   *config.Section
	bare      bool
	skipBytes int
}

func readFraming(s *config.Section, spec hwio.Spec, layer session.Layer) modemFraming {
	f := modemFraming{
		section: s, bare: config.Choice(s, "framing", "kiss", "kiss", "bare") == "bare", skipBytes: s.Int("skip_bytes", 0, 0, maxSkipBytes),
	}
	_, isSPI := spec.(hwio.SPI)
	switch datagrams := spec.Traits().Datagrams; {
	case s.Has("framing") && layer != session.FrameLayer:
		s.Errorf("framing", "is for `layer: frame`; at the line layer, markers show where frames begin")
	case s.Has("framing") && datagrams && !f.bare:
		s.Errorf("framing", "is for a modem that is a byte stream, and this one brings a frame in each datagram; remove it")
	case f.bare && s.Has("kiss"):
		s.Errorf("framing", "is bare, so there is no TNC to set up; remove it, or the section kiss")
	case f.bare && isSPI:
		s.Errorf("framing", "must be kiss on an SPI bus, whose fill bytes could not be told from a frame")
	case f.skipBytes > 0 && layer != session.FrameLayer && !datagrams:
		s.Errorf("skip_bytes", "needs `layer: frame`, or a modem that brings datagrams; on a stream of the line, "+
			"whatever lies between one frame and the next marker is passed over")
	}
	return f
}

// apply gives a link the framing of the modem from which it receives a protocol.
func (f modemFraming) apply(c *link.Config, section string) {
	if c.SkipBytes = f.skipBytes; !f.bare {
		return
	}
	if c.Bare = section; section == "skylink" {
		f.section.Errorf("framing", "cannot be bare for Skylink, whose frames do not give their length; use kiss")
	}
}
