package ccsds

import (
	"errors"

	"spacegw/encap/uslp"
	"spacegw/linkmgr/internal/session"
)

const (
	// idleVCID is the channel of idle frames, except in TM and TC, and the highest in any format.
	idleVCID = 63
	ocfBytes = 4
)

// format is what differs between TM, TC, AOS, NGSLP and USLP. All lay a frame out alike:
//
//	| header, insert zones | security header? | data field | security trailer? | OCF? | FECF? |
//	                                          | field header | zone |
//
// A format has no state of its own.
type format interface {
	// frameBytes is session.Plan's FrameBytes.
	frameBytes(prefix []byte) int
	// hasFECF reports whether a frame that frameBytes has measured ends in the link's FECF.
	hasFECF(frame []byte) bool

	// parseHeader fills in h, and returns the length of the header and its insert zones.
	parseHeader(frame []byte, h *header) (bytes int, ok bool)
	headerBytes(h *header) int
	// putHeader writes the header and insert zones of the whole of frame.
	putHeader(frame []byte, h *header)
	// readdress makes a good frame one of this link's master channel, but for its FECF.
	readdress(frame []byte, to *identity)

	// parseField fills in z, whose content is on entry what the channel is configured to carry.
	parseField(field []byte, h *header, z *zone) (ok bool)
	fieldHeaderBytes(h *header) int
	// putFieldHeader completes the whole of field, whose zone begins with z.data. It comes before putHeader.
	putFieldHeader(field []byte, h *header, z *zone)
	// putFill writes frame[start:end], the data field of an idle frame.
	putFill(frame []byte, h *header, start, end int, sequence *uslp.IdleFill)

	// describe names the header's fields. field is nil if it cannot be read.
	describe(frame, field []byte) []session.Field
}

// frameKind is how a frame is treated on its virtual channel.
type frameKind uint8

const (
	expedited frameKind = iota // sent once
	sequenced                  // numbered by COP-1, where the channel runs it
	command                    // for the far end's FARM-1
	truncated                  // USLP's shortest form
)

// header is what a frame says before its data field.
type header struct {
	scid          int
	toDestination bool // scid names the receiver
	vcid          int
	subchannel    int
	kind          frameKind
	count         uint64
	countBits     int
	idle          bool  // it has no data field
	dataTag       tag   // in an idle frame of TM
	masterCount   uint8 // TM's
	hasOCF        bool
	segmented     bool // it has TC's segment header
	grouped       bool // the field has NGSLP's sub-channel group
	pointed       bool // the field has a pointer
	// outline is what TM and TC say of the zone in the header, and not in the data field.
	outline outline
	// The data of the insert zones of the master channel and the virtual channel.
	insert, channelInsert []byte
}

// content is what a zone is made of.
type content uint8

const (
	packets  content = iota // space and encapsulation packets
	messages                // units of the user's, whose ends the frames mark
	octets                  // a stream
	nothing
)

// outline is how a zone's content lies in it.
type outline struct {
	content content
	// spanning says that packets cross zones, and that the first to begin here does so at first.
	spanning bool
	first    int
	// Otherwise data is whole if it both begins and ends, and else a segment.
	begins, ends bool
}

// zone is the user's part of a data field.
type zone struct {
	outline
	data    []byte // without the fill behind messages and octets
	counter uint8  // of a sub-channel group
}

// measured turns a parser's answer into that of frameBytes. errShort is its error for too few bytes.
func measured(length int, err, errShort error) int {
	switch {
	case err == nil:
		return length
	case errors.Is(err, errShort):
		return 0
	default:
		return -1
	}
}
