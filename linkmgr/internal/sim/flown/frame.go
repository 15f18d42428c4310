package flown

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"slices"

	"github.com/zeebo/blake3"
)

const identity = "OH2F1S"

// The types of extension.
const (
	sequence = iota
	request
	control
	handshake
	tdd
	counterReset
	extensionTypes
)

type frame struct {
	channel, counter int
	arqOn, verified  bool
	extensions       [extensionTypes][]int // the fields of each that is present
	payload          []byte                // nil without one
}

// fieldBytes lists the widths of an extension's fields.
func (p *plan) fieldBytes(kind int) []int {
	n := 2
	if p.FS1p {
		n = 1
	}
	return [...][]int{sequence: {n}, request: {n, 2}, control: {n, n}, handshake: {1, 4}, tdd: {2, 2}, counterReset: {2}}[kind]
}

func (p *plan) tag(key, signed []byte) []byte {
	if p.FS1p {
		hash, _ := blake3.NewKeyed(key) // a test with a key of another length panics
		_, _ = hash.Write(signed)
		return hash.Sum(nil)[:4]
	}
	hash := hmac.New(sha256.New, key)
	hash.Write(signed)
	return hash.Sum(nil)[:8]
}

func (p *plan) build(f *frame) []byte {
	var extensions []byte
	for _, kind := range []int{tdd, counterReset, handshake, request, control, sequence} {
		var body []byte
		for i, value := range f.extensions[kind] {
			for shift := 8 * (p.fieldBytes(kind)[i] - 1); shift >= 0; shift -= 8 {
				body = append(body, byte(value>>shift))
			}
		}
		if length := len(body); length > 0 {
			if !p.FS1p {
				length++
			}
			extensions = append(append(extensions, byte(length<<4|kind)), body...)
		}
	}
	flag := func(set bool, bit byte) byte { return map[bool]byte{true: bit}[set] }
	flags := byte(f.channel) | flag(p.DownlinkKey != nil, 0x08)
	header := []byte{flags | flag(f.arqOn, 0x10) | flag(f.payload != nil, 0x20), byte(len(extensions)), byte(f.counter >> 8), byte(f.counter)}
	if p.FS1p {
		header = []byte{flags | flag(f.arqOn, 0x04), byte(f.counter >> 8), byte(f.counter), byte(len(extensions))}
	}
	data := slices.Concat([]byte("\x66"+identity), header, extensions, f.payload)
	if p.DownlinkKey != nil {
		data = append(data, p.tag(p.DownlinkKey, data)...)
	}
	return data
}

func (p *plan) parse(data []byte) (f frame, ok bool) {
	if len(data) < 8 || data[0]>>3 != 12 || !p.FS1p && data[0] != 0x66 {
		return f, false
	}
	at := 1 + int(data[0]&7)
	if len(data) < at+4 || string(data[1:at]) == identity || p.FS1p && data[at]&0x10 != 0 {
		return f, false
	}
	header, rest := data[at:at+4], data[at+4:]
	extensionBytes, tagBytes := int(header[1]), 8
	f.channel, f.counter = int(header[0]&7), int(header[2])<<8|int(header[3])
	if p.FS1p {
		extensionBytes, tagBytes = int(header[3]), 4
		f.channel, f.counter = int(header[0]&3), int(header[1])<<8|int(header[2])
	}
	if signed := len(data) - tagBytes; header[0]&0x08 != 0 && len(rest) >= tagBytes {
		f.verified = p.UplinkKey != nil && bytes.Equal(p.tag(p.UplinkKey, data[:signed]), data[signed:])
		rest = rest[:len(rest)-tagBytes]
	}
	if extensionBytes > len(rest) {
		return f, false
	}
	if p.FS1p && extensionBytes < len(rest) || !p.FS1p && header[0]&0x20 != 0 {
		f.payload = bytes.Clone(rest[extensionBytes:])
	}
	return f, p.parseExtensions(&f, rest[:extensionBytes])
}

// parseExtensions is as strict as FS1p in both formats, since spacegw has no need to be odd.
func (p *plan) parseExtensions(f *frame, data []byte) bool {
	for len(data) > 0 {
		length, kind := int(data[0]>>4), int(data[0]&15)
		if p.FS1p {
			length++
		}
		if length == 0 || length > len(data) || kind >= extensionTypes || f.extensions[kind] != nil {
			return false
		}
		body := data[1:length]
		for _, width := range p.fieldBytes(kind) {
			if width > len(body) {
				return false
			}
			value := 0
			for _, b := range body[:width] {
				value = value<<8 | int(b)
			}
			f.extensions[kind], body = append(f.extensions[kind], value), body[width:]
		}
		data = data[length:]
	}
	return true
}
