package hwio

import (
	"bytes"

	"spacegw/hwio/internal/drops"
)

// kissDecoder finds the data frames of one port in a byte stream, however it is cut.
type kissDecoder struct {
	frameAssembler
	port uint8
	lost *drops.Counter

	inFrame bool // false before the first FEND, and in a frame that is being skipped
	escaped bool
}

func (d *kissDecoder) decode(piece Chunk) {
	for rest := piece.Data; len(rest) > 0; {
		body, after, ended := bytes.Cut(rest, []byte{KISSFrameEnd})
		if len(body) > 0 && (!d.inFrame || !d.extend(body, piece.Stamp)) {
			d.abandon()
			d.noise(body)
		}
		if ended {
			d.finish()
		}
		rest = after
	}
}

// extend adds to the unfinished frame, and reports whether that is still worth having.
func (d *kissDecoder) extend(body []byte, stamp Stamp) bool {
	wellFormed := d.unescape(body, stamp)
	switch frame := d.unfinished(); {
	case len(frame) > 0 && KISSCommand(frame[0]&0x0F) != kissData:
	case len(frame) > 0 && frame[0]>>4 != d.port:
		d.lost.Receiving("kiss_other_port", 1)
	case !wellFormed:
		d.lost.Receiving("kiss_bad_escape", 1)
	case len(frame) > 1+maxFrameBytes:
		d.lost.Receiving("too_big", 1)
	default:
		return true
	}
	return false
}

func (d *kissDecoder) unescape(body []byte, stamp Stamp) bool {
	for len(body) > 0 {
		var plain []byte
		switch {
		case !d.escaped:
			plain, body, d.escaped = bytes.Cut(body, []byte{kissEscape})
		case body[0] == kissEscapedEnd:
			plain, body, d.escaped = []byte{KISSFrameEnd}, body[1:], false
		case body[0] == kissEscapedItself:
			plain, body, d.escaped = []byte{kissEscape}, body[1:], false
		default:
			return false
		}
		d.add(plain, stamp)
	}
	return true
}

func (d *kissDecoder) abandon() {
	d.discard()
	d.inFrame, d.escaped = false, false
}

// finish takes a FEND, which ends one frame and begins the next.
func (d *kissDecoder) finish() {
	if d.escaped {
		d.lost.Receiving("kiss_bad_escape", 1)
	} else if len(d.unfinished()) > 1 {
		d.emit(1)
	}
	d.abandon()
	d.inFrame = true
}
