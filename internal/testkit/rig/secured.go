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

// CommandLink returns a link from a ground on side A to a spacecraft on side B: reliable,
// secured TC up, and Reed-Solomon coded frames of the protocol down, "tm" or "aos".
func CommandLink(t testing.TB, down, carries string, upBps, downBps float64) Link {
	key := NewKey(t)
	uplink := func(direction string) string {
		return fmt.Sprintf("%s: {protocol: tc, rate: %.0f, tc: {scid: 171, channels: [{id: 0, carries: %s, reliable: true, security: {%[1]s_key_file: %[4]q}}]}}",
			direction, upBps, carries, key.Path)
	}
	downlink := fmt.Sprintf("{protocol: %s, rate: %.0f, %[1]s: {scid: 171, frame_length: 1115, ocf: true, "+
		"coding: {rs_interleave: 5, randomize: true}, channels: [{id: 0, carries: %[3]s}]}}", down, downBps, carries)
	return Link{Protocol: down, SideKeys: [2]string{uplink("send") + ", receive: " + downlink, uplink("receive") + ", send: " + downlink}}
}
