package status

import "fmt"

// TestPattern is the Reason of a link that carries a test pattern in place of traffic.
const TestPattern Reason = "test_pattern"

// PN23 is what a link in the PN23 test mode has received.
type PN23 struct {
	Locked       bool    `json:"locked"`
	Bits         uint64  `json:"bits"`   // compared with the pattern
	Errors       uint64  `json:"errors"` // among those
	BitErrorRate float64 `json:"bit_error_rate"`
	SyncLosses   uint64  `json:"sync_losses"`
	UnlockedBits uint64  `json:"unlocked_bits"` // not compared
}

func (p *PN23) String() string {
	return fmt.Sprintf("%d errors in %d bits, a rate of %.2g; %d sync losses, %d bits not compared",
		p.Errors, p.Bits, p.BitErrorRate, p.SyncLosses, p.UnlockedBits)
}
