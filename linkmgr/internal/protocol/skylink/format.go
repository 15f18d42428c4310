package skylink

import (
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/keyfile"
)

// formatRules is what differs between the two formats that have flown, beside the layout.
type formatRules struct {
	counters                                counterPeriod
	maxPayloadBytes, tagBytes               int
	sessionBytes                            int // of the control and sequence extensions
	leastIdentity, mostIdentity             int
	leastKeyBytes, mostKeyBytes             int
	newKey                                  func(keyfile.Key) *skylink.Key
	maxWindow, gap, tail, defaultARQTimeout time.Duration // the defaults of its ground station
}

var rulesOf = [...]formatRules{
	skylink.FS1: {
		counters: skylink.CounterPeriod, maxPayloadBytes: skylink.MaxPayloadBytes, tagBytes: skylink.TagBytes, sessionBytes: 8,
		leastIdentity: skylink.IdentityBytes, mostIdentity: skylink.IdentityBytes, leastKeyBytes: 8, mostKeyBytes: 64,
		newKey:    func(k keyfile.Key) *skylink.Key { return skylink.NewKey(k.Bytes()) },
		maxWindow: 5 * time.Second, gap: time.Second, tail: 60 * time.Millisecond, defaultARQTimeout: 12 * time.Second,
	},
	skylink.FS1p: {
		counters: 1 << 16, maxPayloadBytes: 181, tagBytes: 4, sessionBytes: 5,
		leastIdentity: 3, mostIdentity: 7, leastKeyBytes: 32, mostKeyBytes: 32,
		newKey:    func(k keyfile.Key) *skylink.Key { return skylink.NewFS1pKey([32]byte(k.Bytes())) },
		maxWindow: time.Second, gap: 260 * time.Millisecond, tail: 260 * time.Millisecond, defaultARQTimeout: 26 * time.Second,
	},
}
