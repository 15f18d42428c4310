package ber

import (
	"errors"
	"fmt"
)

// Report is a test's totals so far. Its JSON is a contract.
type Report struct {
	Seconds      float64 `json:"seconds"`
	SentBits     uint64  `json:"sent_bits"`
	ReceivedBits uint64  `json:"received_bits"`
	Locked       bool    `json:"locked"`
	Inverted     bool    `json:"inverted"`
	Bits         uint64  `json:"bits"` // compared with the pattern
	Errors       uint64  `json:"errors"`
	BitErrorRate float64 `json:"bit_error_rate"`
	SyncLosses   uint64  `json:"sync_losses"`
	UnlockedBits uint64  `json:"unlocked_bits"`

	sendsOnly bool
}

// Problem says why a test that receives has measured nothing, or is nil.
func (r Report) Problem() error {
	switch {
	case r.sendsOnly || r.Bits > 0 || r.Locked:
		return nil
	case r.ReceivedBits == 0:
		return errors.New("nothing arrives; loop the line back, or run `spacegw ber` at the far end too")
	default:
		return errors.New("bytes arrive, but no PN23 is found in them; check the baud rate, the bit order and what the far end sends")
	}
}

func (r Report) String() string {
	text := fmt.Sprintf("%.1f s: ", r.Seconds)
	if r.sendsOnly {
		return text + fmt.Sprintf("%d bits sent", r.SentBits)
	}
	if problem := r.Problem(); problem != nil {
		return text + problem.Error()
	}
	text += fmt.Sprintf("%d bits, %d errors, ", r.Bits, r.Errors)
	if r.Errors > 0 {
		text += fmt.Sprintf("BER %.2e", r.BitErrorRate)
	} else {
		// With no error in n bits, the rate is below 3/n with 95% confidence.
		text += fmt.Sprintf("BER < %.1e", 3/float64(max(r.Bits, 3)))
	}
	text += fmt.Sprintf(", %d sync losses", r.SyncLosses)
	if r.Inverted {
		text += ", inverted"
	}
	if !r.Locked {
		text += ", out of lock"
	}
	return text
}
