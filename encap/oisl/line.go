package oisl

import (
	"bytes"
	"fmt"
	"slices"

	"spacegw/encap"
	"spacegw/encap/internal/lpc"
	"spacegw/encap/internal/rs"
)

// LineBytes is the length of a frame on the line (Table 2-8):
//
//	preamble 9 | LPC(scramble(header 16 | parity 16 | payload 1908 | CRC-32 4 | parity 128))
const LineBytes = 3117

const (
	preamble = "\x77\xAD\x5B\x58\x43\x64\x1E\x2E\x26"

	wordParityBytes   = 16
	payloadInterleave = 8
	headerBlockBytes  = HeaderBytes + wordParityBytes
	payloadBlockBytes = payloadInterleave * rs.WordBytes
	// blockBytes is a frame with its Reed-Solomon parity, before the line code.
	blockBytes = headerBlockBytes + payloadBlockBytes
)

var payloadParams = rs.Params{ParityBytes: wordParityBytes, Interleave: payloadInterleave}

// lineCodes is what the encoder and the decoder both need.
type lineCodes struct {
	block       []byte // the frame in hand
	mask        []byte
	headerCode  *rs.Code
	payloadCode *rs.Code
	idle        *idleTable
}

func (c *lineCodes) init(scramblerTap int) (err error) {
	if err = checkScramblerTap(scramblerTap); err != nil {
		return err
	}
	c.block, c.mask = make([]byte, blockBytes), make([]byte, blockBytes)
	fillScramblerMask(c.mask, scramblerTap)
	c.idle = idleTables[scramblerTap]()
	if c.headerCode, err = rs.New(rs.Params{ParityBytes: wordParityBytes, Interleave: 1}); err != nil {
		return err
	}
	c.payloadCode, err = rs.New(payloadParams)
	return err
}

type lineEncoder struct {
	lineCodes
	product lpc.Encoder
}

// NewEncoder returns the line encoder for a scrambler tap from 1 to 24. It takes
// frames of FrameBytes bytes with both CRCs in place, and panics on another length.
func NewEncoder(scramblerTap int) (encap.Encoder, error) {
	e := new(lineEncoder)
	if err := e.init(scramblerTap); err != nil {
		return nil, err
	}
	return e, nil
}

func (e *lineEncoder) AppendLine(line, frame []byte) []byte {
	if len(frame) != FrameBytes {
		panic(fmt.Sprintf("oisl: a frame has %d bytes, not %d", FrameBytes, len(frame)))
	}
	header, payload := e.block[:headerBlockBytes], e.block[headerBlockBytes:]
	copy(header, frame[:HeaderBytes])
	e.headerCode.Encode(header)
	if sealed := frame[HeaderBytes:]; !e.idle.predict(payload, frame) || !bytes.HasPrefix(payload, sealed) {
		copy(payload, sealed)
		e.payloadCode.Encode(payload)
	}

	end := len(line) + LineBytes
	line = append(slices.Grow(line, LineBytes), preamble...)
	e.product.Encode(line[len(line):end], e.block, e.mask)
	return line[:end]
}

func (e *lineEncoder) Flush(line []byte) []byte { return line }
