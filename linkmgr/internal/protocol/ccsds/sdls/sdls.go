// Package sdls is the Space Data Link Security protocol (CCSDS 355.0-B) with
// AES-256-GCM, for any format of transfer frame.
//
//	| frame headers | SPI (2) | IV (12) | data field | tag (16) | OCF, FECF |
//	                |  security header  |            | trailer  |
//	|<---- authenticated, masked ------>|<-encrypted>|
//
// The IV is a counter, and doubles as the anti-replay sequence number. A frame that
// is sent again must be sealed again, so that IVs only rise on the line.
package sdls

import (
	"crypto/cipher"
	"encoding/binary"
	"time"

	"spacegw/internal/status"
)

// TrailerBytes is the length of the security trailer.
const TrailerBytes = 16

const (
	keyBytes                  = 32
	spiBytes                  = 2
	leastIVBytes, mostIVBytes = 12, 16
)

// The reasons for which Open refuses a frame.
const (
	DropTooShort     = "security_too_short"
	DropUnknownSPI   = "unknown_spi"
	DropAuthFailed   = "auth_failed"
	DropReplayed     = "replayed"
	DropBeyondWindow = "beyond_replay_window"
)

// spi is a Security Parameter Index.
type spi uint16

// serial is an IV as a number.
type serial struct{ high, low uint64 }

func readSerial(iv []byte) serial {
	var wide [mostIVBytes]byte
	copy(wide[mostIVBytes-len(iv):], iv)
	return serial{binary.BigEndian.Uint64(wide[:]), binary.BigEndian.Uint64(wide[8:])}
}

func (s serial) put(iv []byte) {
	var wide [mostIVBytes]byte
	binary.BigEndian.PutUint64(wide[:], s.high)
	binary.BigEndian.PutUint64(wide[8:], s.low)
	copy(iv, wide[mostIVBytes-len(iv):])
}

func (s serial) after(other serial) bool {
	return s.high > other.high || s.high == other.high && s.low > other.low
}

// Association secures both directions of one channel.
type Association struct {
	settings     *Settings
	channel      int
	standardMask []byte

	sealer cipher.AEAD // nil on a link that does not send
	ivs    *ivSupply
	ivHigh uint64

	opener   cipher.AEAD // nil on a link that does not receive
	guard    *replayGuard
	opened   serial // the IV of the last frame that Open passed
	failures int    // frames in a row that Open refused
	failure  string

	additional, plaintext []byte
	sealed, accepted      uint64
}

// Ready reports whether Seal may be called once. If not, Keyring.Refusal says why.
func (a *Association) Ready(now time.Time) bool { return a.sealer != nil && a.ivs.ready(now) }

// Seal secures a frame in place. frame runs from its first byte to the end of the room
// for the trailer, with its headers final and room for the security header at headerAt.
// Ready must have allowed it.
func (a *Association) Seal(frame []byte, headerAt int) {
	iv, data, tag := a.split(frame, headerAt)
	binary.BigEndian.PutUint16(frame[headerAt:], uint16(a.settings.sendSPI))
	serial{a.ivHigh, a.ivs.take()}.put(iv)
	additional := a.additionalData(frame, headerAt, data)
	if a.settings.mode == encrypt {
		a.sealer.Seal(data[:0], iv, data, additional)
	} else {
		a.sealer.Seal(tag[:0], iv, nil, additional)
	}
	a.sealed++
}

// Open checks a frame, given as to Seal, and returns its data field or the reason to
// drop it. The frame stays as it is, so that no capture shows plaintext. The data is
// valid until the next Open.
//
// The frame counts as seen only after Accept. That leaves room for a peer whose COP-1
// repeats a frame byte for byte after it was discarded behind a gap.
func (a *Association) Open(frame []byte, headerAt int) (data []byte, drop string) {
	data, drop = a.open(frame, headerAt)
	if a.failure = drop; drop == "" {
		a.failures = 0
	} else {
		a.failures = min(a.failures+1, failuresToWarn)
	}
	return data, drop
}

func (a *Association) open(frame []byte, headerAt int) (data []byte, drop string) {
	if len(frame) < headerAt+a.settings.HeaderBytes()+TrailerBytes {
		return nil, DropTooShort
	}
	if a.opener == nil || spi(binary.BigEndian.Uint16(frame[headerAt:])) != a.settings.receiveSPI {
		return nil, DropUnknownSPI
	}
	iv, data, tag := a.split(frame, headerAt)
	additional := a.additionalData(frame, headerAt, data)
	var err error
	if a.settings.mode == encrypt {
		if cap(a.plaintext) < len(data) {
			a.plaintext = make([]byte, 2*len(data))
		}
		data, err = a.opener.Open(a.plaintext[:0], iv, data[:len(data)+TrailerBytes], additional)
	} else {
		_, err = a.opener.Open(nil, iv, tag, additional)
	}
	if err != nil {
		return nil, DropAuthFailed
	}
	number := readSerial(iv)
	if a.guard != nil {
		if drop := a.guard.check(number); drop != "" {
			return nil, drop
		}
	}
	a.opened = number
	return data, ""
}

// Accept makes the last frame that Open passed, and all before it, replays from now on.
// Call it before the frame's content is delivered.
func (a *Association) Accept(now time.Time) {
	a.accepted++
	if a.guard != nil {
		a.guard.accept(now, a.opened)
	}
}

// Status is the channel's part of a link's status.
func (a *Association) Status() *status.SDLS {
	return &status.SDLS{
		Mode: string(a.settings.mode), SealedFrames: a.sealed, AcceptedFrames: a.accepted,
		Refusing: a.ivs != nil && a.ivs.err != nil,
	}
}

func (a *Association) split(frame []byte, headerAt int) (iv, data, tag []byte) {
	dataAt, tagAt := headerAt+a.settings.HeaderBytes(), len(frame)-TrailerBytes
	return frame[headerAt+spiBytes : dataAt], frame[dataAt:tagAt], frame[tagAt:]
}

// additionalData is what the tag covers besides the ciphertext. Masked bits stay in it
// as zeros. The IV needs no mask bits, since it is GCM's nonce.
func (a *Association) additionalData(frame []byte, headerAt int, data []byte) []byte {
	a.additional = append(a.additional[:0], frame[:headerAt+a.settings.HeaderBytes()]...)
	headers := a.additional
	if mask := a.settings.mask; mask.custom != nil {
		applyMask(headers, mask.custom)
	} else {
		clear(headers[headerAt+spiBytes:])
		if mask.standard {
			applyMask(headers[:headerAt], a.standardMask)
		}
	}
	if a.settings.mode == authenticate {
		a.additional = append(a.additional, data...)
	}
	return a.additional
}

// applyMask takes a short mask to go on with zeros.
func applyMask(headers, mask []byte) {
	n := min(len(headers), len(mask))
	for i := range n {
		headers[i] &= mask[i]
	}
	clear(headers[n:])
}
