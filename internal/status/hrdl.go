package status

import (
	"maps"
	"slices"
	"strings"
)

// LockingOn is the Reason of an HRDL sender that may not send data yet.
const LockingOn Reason = "locking_on"

// HRDL is what only an HRDL link reports.
type HRDL struct {
	Mode         string  `json:"mode"`
	AllocatedBps float64 `json:"allocated_bps"`
	// The states are initialization, lock_on, data_send, reconfigure and session_complete.
	SendState    string `json:"send_state,omitempty"`
	ReceiveState string `json:"receive_state,omitempty"`
	// DataRateBps is the mean of what was received, from the first frame's start to the last one's.
	DataRateBps    float64 `json:"data_rate_bps"`
	InvalidSymbols uint64  `json:"invalid_symbols"`
	// BreachCounts is keyed by paragraph, and Breaches lists the first of each.
	BreachCounts map[string]uint64 `json:"breaches_by_paragraph,omitempty"`
	Breaches     []HRDLBreach      `json:"breaches,omitempty" metric:"-"`
}

// HRDLBreach is a place where a received line breaks a rule.
type HRDLBreach struct {
	Paragraph string `json:"paragraph"`
	Byte      int64  `json:"byte"`
	Bit       int64  `json:"bit"` // from the start of the line; for soft input, the symbol
	Text      string `json:"text"`
}

func (h *HRDL) writeText(t *Text) {
	words := func(state string) string { return strings.ReplaceAll(state, "_", " ") }
	t.Row("hrdl", "%s protocol, %s allocated", h.Mode, FormatRate(h.AllocatedBps))
	if h.SendState != "" {
		t.Row("sender", "%s", words(h.SendState))
	}
	if h.ReceiveState == "" {
		return
	}
	rate := "no data rate measured"
	if h.DataRateBps > 0 {
		rate = "data rate " + FormatRate(h.DataRateBps)
	}
	t.Row("receiver", "%s, %s, %d invalid symbols", words(h.ReceiveState), rate, h.InvalidSymbols)
	if len(h.BreachCounts) == 0 {
		t.Row("rules", "none broken")
	}
	unlisted := maps.Clone(h.BreachCounts)
	for _, b := range h.Breaches {
		t.Row("breach", "%s at byte %d: %s", b.Paragraph, b.Byte, b.Text)
		unlisted[b.Paragraph]--
	}
	for _, paragraph := range slices.Sorted(maps.Keys(unlisted)) {
		if unlisted[paragraph] > 0 {
			t.Row("breach", "%s: %d more", paragraph, unlisted[paragraph])
		}
	}
}
