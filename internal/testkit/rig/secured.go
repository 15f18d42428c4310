package rig

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"os"
	"testing"
)

// Key is a fresh key in a file.
type Key struct {
	Path   string
	Secret []byte
}

// NewKey makes a key of 256 bits.
func NewKey(t testing.TB) Key {
	secret := make([]byte, 32)
	_, _ = rand.Read(secret) // It cannot fail.
	path := File(t, "key", hex.EncodeToString(secret)+"\n")
	Must(t, os.Chmod(path, 0o600))
	return Key{path, secret}
}

// SecuredLink returns a link whose channel 0 has SDLS, and the key with which each side
// sends. It takes further keys of the channel and of its `security`.
func SecuredLink(t testing.TB, protocol, channelKeys, securityKeys string) (link Link, keys [2]Key) {
	link, keys = Link{Protocol: protocol}, [2]Key{NewKey(t), NewKey(t)}
	for side := range keys {
		link.SideKeys[side] = fmt.Sprintf("%s: {channels: [{id: 0, security: {send_key_file: %q, receive_key_file: %q, %s}, %s}]}",
			protocol, keys[side].Path, keys[1-side].Path, securityKeys, channelKeys)
	}
	return link, keys
}
