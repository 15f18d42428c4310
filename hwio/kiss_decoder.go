package hwio

import (
	"bytes"

	"spacegw/hwio/internal/drops"
)

// kissDecoder finds the data frames of one port in a byte stream, however it is cut.
type kissDecoder struct {
	port uint8
	lost *drops.Counter

	chunks  []Chunk
	frames  []byte // the batch's whole frames, and from start on the unfinished one
	start   int
	stamp   Stamp // of the piece in which the unfinished frame began
	inFrame bool  // false before the first FEND, and in a frame that is being skipped
	escaped bool
}

// startBatch lets go of the chunks so far.
func (d *kissDecoder) startBatch() {
	d.chunks = d.chunks[:0]
	d.frames, d.start = append(d.frames[:0], d.frames[d.start:]...), 0
}

func (d *kissDecoder) decode(piece Chunk) {
	for rest := piece.Data; len(rest) > 0; {
		body, after, ended := bytes.Cut(rest, []byte{KISSFrameEnd})
		if len(d.frames) == d.start {
			d.stamp = piece.Stamp
		}
		if len(body) > 0 && (!d.inFrame || !d.extend(body)) {
			d.abandon()
			d.chunks = append(d.chunks, Chunk{Data: body, Noise: true})
		}
		if ended {
			d.finish()
		}
		rest = after
	}
}

// extend adds to the unfinished frame, and reports whether that is still worth having.
func (d *kissDecoder) extend(body []byte) bool {
	wellFormed := d.unescape(body)
	frame := d.frames[d.start:]
	switch {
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

func (d *kissDecoder) unescape(body []byte) bool {
	for len(body) > 0 {
		if !d.escaped {
			var plain []byte
			plain, body, d.escaped = bytes.Cut(body, []byte{kissEscape})
			d.frames = append(d.frames, plain...)
			continue
		}
		switch body[0] {
		case kissEscapedEnd:
			d.frames = append(d.frames, KISSFrameEnd)
		case kissEscapedItself:
			d.frames = append(d.frames, kissEscape)
		default:
			return false
		}
		body, d.escaped = body[1:], false
	}
	return true
}

func (d *kissDecoder) abandon() {
	d.frames, d.inFrame, d.escaped = d.frames[:d.start], false, false
}

// finish takes a FEND, which ends one frame and begins the next.
func (d *kissDecoder) finish() {
	if end := len(d.frames); d.escaped {
		d.lost.Receiving("kiss_bad_escape", 1)
	} else if end > d.start+1 {
		d.chunks = append(d.chunks, Chunk{Data: d.frames[d.start+1 : end : end], Stamp: d.stamp})
		d.start = end
	}
	d.abandon()
	d.inFrame = true
}
