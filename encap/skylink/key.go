package skylink

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"

	"github.com/zeebo/blake3"
)

// TagBytes is the length of an FS1 tag.
const TagBytes = 8

// Key signs and checks frames. A tag is the start of a keyed hash of all that precedes
// it. A Key is not safe for concurrent use.
type Key struct {
	mac      hash.Hash
	tagBytes int
	sum      [sha256.Size]byte
}

// NewKey returns a key for FS1, whose hash is HMAC-SHA-256. It takes a secret of any
// length. The flown radios hold up to 16 bytes.
func NewKey(secret []byte) *Key { return &Key{mac: hmac.New(sha256.New, secret), tagBytes: TagBytes} }

// NewFS1pKey returns a key for FS1p, whose hash is keyed BLAKE3. That is what the Skylink
// library does, and no real frame has confirmed it.
func NewFS1pKey(secret [32]byte) *Key {
	mac, _ := blake3.NewKeyed(secret[:]) // it refuses only another length
	return &Key{mac: mac, tagBytes: fs1pTagBytes}
}

// Verify reports whether a whole frame, without any CRC, ends in its tag.
func (k *Key) Verify(frame []byte) bool {
	end := len(frame) - k.tagBytes
	return end >= 0 && hmac.Equal(k.tag(frame[:end]), frame[end:])
}

func (k *Key) tag(signed []byte) []byte {
	k.mac.Reset()
	k.mac.Write(signed)
	return k.mac.Sum(k.sum[:0])[:k.tagBytes]
}
