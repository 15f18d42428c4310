// Package oisl implements the frames of the Space Development Agency's Optical
// Intersatellite Link (OISL) Standard 2.1.2, section 2.6.3.
//
// At the frame layer a frame is
//
//	| header 16, ending in its CRC-16 | payload 1908 | CRC-32 4 |
//
// To build one, fill its [Payload], by hand or with a [Packer], then call
// [SealPayload] and [Header.Put]. To read one, call [ParseHeader] and
// [CheckPayload], and give the payloads of DATA frames to an [Unpacker].
// The line layer adds the preamble, Reed-Solomon parity, scrambling and the line
// product code.
//
// Functions that take a frame panic if it is shorter than FrameBytes, unless they
// report failure.
package oisl

import (
	"encoding/binary"

	"spacegw/encap/internal/crc"
)

// The sizes of a frame without its channel coding.
const (
	HeaderBytes  = 16
	PayloadBytes = 1908
	FrameBytes   = 1928

	payloadEnd = HeaderBytes + PayloadBytes
)

// Payload returns the part of a frame between its header and its CRC-32.
func Payload(frame []byte) []byte { return frame[HeaderBytes:payloadEnd:payloadEnd] }

// SealPayload writes the CRC-32 of a frame's payload. It does not cover the
// header, so a resent frame needs no new one.
func SealPayload(frame []byte) {
	binary.LittleEndian.PutUint32(frame[payloadEnd:FrameBytes], crc.OISL32.Sum(Payload(frame)))
}

// CheckPayload reports whether frame is FrameBytes long and its CRC-32 holds.
func CheckPayload(frame []byte) bool {
	return len(frame) == FrameBytes &&
		binary.LittleEndian.Uint32(frame[payloadEnd:]) == crc.OISL32.Sum(Payload(frame))
}
