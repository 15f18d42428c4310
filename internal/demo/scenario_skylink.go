package demo

import (
	"crypto/rand"
	"encoding/hex"
	"time"

	"spacegw/internal/emulator"
)

func init() {
	var key [16]byte
	rand.Read(key[:]) // it cannot fail
	scenarios["skylink"] = scenario{
		title: "Skylink on one UHF channel at 9600 bit/s, half duplex, reliable and authenticated",
		settings: `
skylink: {identity: DEMO-SIDE, key_file: demo.key}`,
		files: map[string]string{"demo.key": hex.EncodeToString(key[:])},
		channel: emulator.Profile{
			Delay: emulator.LightTime(1500e3), BitErrorRate: 1e-3, BitsPerSecond: 9600, HalfDuplex: true, Seed: 1,
		},
		pings:         3,
		pingPatience:  6 * time.Second,
		transferBytes: 2000,
	}
}
