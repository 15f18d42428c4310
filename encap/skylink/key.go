package skylink

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
)

// TagBytes is the length of an FS1 tag.
const TagBytes = 8

// Key signs and checks FS1 frames. A tag is the start of the HMAC-SHA-256 of all
// that precedes it. A Key is not safe for concurrent use.
type Key struct {
	mac hash.Hash
	sum [sha256.Size]byte
}

// NewKey takes a secret of any length. The flown radios hold up to 16 bytes.
func NewKey(secret []byte) *Key { return &Key{mac: hmac.New(sha256.New, secret)} }

// Verify reports whether a whole frame ends in its tag.
func (k *Key) Verify(frame []byte) bool {
	end := len(frame) - TagBytes
	return end >= 0 && hmac.Equal(k.tag(frame[:end]), frame[end:])
}

func (k *Key) tag(signed []byte) []byte {
	k.mac.Reset()
	k.mac.Write(signed)
	return k.mac.Sum(k.sum[:0])[:TagBytes]
}
