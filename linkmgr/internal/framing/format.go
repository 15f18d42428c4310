// Package framing finds transfer frames where no marker shows them: back to back in a
// byte stream or a file, or among frames that are noise. It goes by what their headers
// have in common, and weighs that evidence in bits: n bits come by chance once in 2^n.
package framing

import (
	"spacegw/encap/aos"
	"spacegw/encap/fecf"
	"spacegw/encap/ngslp"
	"spacegw/encap/tc"
	"spacegw/encap/tm"
	"spacegw/encap/uslp"
)

// HeadBytes is the most that a Format needs of a frame.
const HeadBytes = uslp.MinHeaderBytes + uslp.MaxCountBytes

// Header is what the primary headers of all formats share.
type Header struct {
	SCID    uint16
	Channel uint8
	// CountBits is 0 if the frame has no count, and at most 24.
	CountBits uint8
	Count     uint32
	// MasterCount is TM's count of all the spacecraft's frames.
	MasterCount uint8
	// FrameBytes is 0 unless the header gives the frame's length.
	FrameBytes int
}

// Format is a kind of CCSDS transfer frame.
type Format struct {
	// Name is that of the protocol and its section.
	Name string
	// SelfDelimiting frames give their own length.
	SelfDelimiting bool
	// identityBits are the bits that all of one spacecraft's frames share.
	identityBits int
	// A frame's first byte has the bits of version, where versionMask has ones.
	version, versionMask byte
	parse                func(frame []byte) (Header, bool)
}

// The formats.
var (
	AOS   = &Format{Name: "aos", identityBits: 10, version: 0x40, versionMask: 0xC0, parse: parseAOS}
	TM    = &Format{Name: "tm", identityBits: 12, versionMask: 0xC0, parse: parseTM}
	TC    = &Format{Name: "tc", identityBits: 14, versionMask: 0xCC, parse: parseTC, SelfDelimiting: true}
	USLP  = &Format{Name: "uslp", identityBits: 20, version: 0xC0, versionMask: 0xF0, parse: parseUSLP, SelfDelimiting: true}
	NGSLP = &Format{Name: "ngslp", identityBits: 16, version: 0xC0, versionMask: 0xE0, parse: parseNGSLP, SelfDelimiting: true}

	Formats = []*Format{AOS, TM, TC, USLP, NGSLP}
)

// FormatOf returns the format of a protocol's section, or nil if it has none.
func FormatOf(section string) *Format {
	for _, f := range Formats {
		if f.Name == section {
			return f
		}
	}
	return nil
}

// Parse reads the header that frame begins with. Padding and fill patterns are none.
func (f *Format) Parse(frame []byte) (Header, bool) {
	if len(frame) < 6 || frame[0]&f.versionMask != f.version ||
		frame[0] == frame[2] && frame[2] == frame[4] && frame[1] == frame[3] && frame[3] == frame[5] {
		return Header{}, false
	}
	return f.parse(frame)
}

// FECFOf returns the kind of correct error control field that a frame ends in.
func (f *Format) FECFOf(frame []byte) fecf.Kind {
	switch {
	case fecf.CRC16.Check(frame):
		return fecf.CRC16
	case (f == USLP || f == NGSLP) && fecf.CRC32.Check(frame):
		return fecf.CRC32
	}
	return fecf.None
}

const maxCountBits = 24

func parseAOS(frame []byte) (Header, bool) {
	h, err := aos.ParseHeader(frame)
	return Header{SCID: uint16(h.SCID), Channel: h.VCID, CountBits: maxCountBits, Count: h.Count}, err == nil
}

func parseTM(frame []byte) (Header, bool) {
	h, err := tm.ParseHeader(frame)
	return Header{SCID: h.SCID, Channel: h.VCID, CountBits: 8, Count: uint32(h.Count), MasterCount: h.MasterCount}, err == nil
}

func parseTC(frame []byte) (Header, bool) {
	h, err := tc.ParseHeader(frame)
	header := Header{SCID: h.SCID, Channel: h.VCID, Count: uint32(h.Sequence), FrameBytes: h.FrameBytes}
	if !h.Bypass {
		header.CountBits = 8
	}
	return header, err == nil
}

func parseUSLP(frame []byte) (Header, bool) {
	h, err := uslp.ParseHeader(frame)
	return Header{
		SCID: h.SCID, Channel: h.VCID, CountBits: uint8(min(8*h.CountBytes, maxCountBits)), Count: uint32(h.Count), FrameBytes: h.FrameBytes,
	}, err == nil
}

func parseNGSLP(frame []byte) (Header, bool) {
	h, err := ngslp.ParseHeader(frame)
	return Header{
		SCID: h.SCID, Channel: h.VCID, CountBits: uint8(min(8*h.CountBytes, maxCountBits)), Count: uint32(h.Count), FrameBytes: h.FrameBytes,
	}, err == nil
}

// Step is how far the count has moved since an earlier frame of the same channel.
// It is negative if the count has gone back, and 0 if there is none.
func (h Header) Step(earlier Header) int {
	if h.CountBits == 0 || h.CountBits != earlier.CountBits {
		return 0
	}
	unused := 32 - h.CountBits
	return int(int32((h.Count-earlier.Count)<<unused) >> unused)
}
