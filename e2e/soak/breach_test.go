package soak

import (
	"maps"
	"strings"
	"testing"
)

// The soak is only as good as its ledger: no counter but the right one may excuse a loss.
func TestTheLedgerFindsEachBreach(t *testing.T) {
	lostTen := func(more tally) tally {
		counts := tally{offered: 100, taken: 100, delivered: 90, arrived: 90}
		maps.Copy(counts, more)
		return counts
	}
	for name, c := range map[string]struct {
		entry
		want string
	}{
		"counted":            {entry{tally: lostTen(tally{missed: 5}), promise: plainOISL, harm: damage}, ""},
		"marked":             {entry{tally: lostTen(tally{unmeasured: 1}), promise: plainOISL, harm: outage}, ""},
		"given up":           {entry{tally: lostTen(tally{"tx unacknowledged_frame": 5}), promise: oislARQ, harm: outage}, ""},
		"too few":            {entry{tally: lostTen(tally{missed: 1}), promise: plainOISL, harm: outage}, "neither counted"},
		"another counter":    {entry{tally: lostTen(tally{"rx bad_payload_crc": 50}), promise: plainOISL, harm: damage}, "neither counted"},
		"too many":           {entry{tally: lostTen(tally{missed: 11}), promise: repaired, harm: damage}, "more was counted"},
		"no fault":           {entry{tally: lostTen(tally{missed: 10}), promise: plainOISL}, "lost nothing"},
		"acknowledged (P1)":  {entry{tally: lostTen(tally{"rx before_sync": 10}), promise: oislARQ, harm: outage}, "for delivered"},
		"reliable":           {entry{tally: lostTen(tally{"tx unconfirmed": 10}), promise: cop1, harm: outage}, "reliable channel"},
		"no carrier (P18)":   {entry{tally: lostTen(tally{taken: 90}), promise: cop1, harm: outage}, "do not add up"},
		"twice (P5)":         {entry{tally: lostTen(tally{delivered: 91}), promise: countedCCSDS, harm: damage}, "differs"},
		"not held":           {entry{tally: lostTen(tally{taken: 90, "tx link_down": 10}), promise: cop1, harm: outage, holds: true}, "did not hold"},
		"after the restart":  {entry{tally: lostTen(nil), promise: plainOISL, harm: restart, away: tally{offered: 3, untilUp: 2}}, "was away"},
		"during the restart": {entry{tally: lostTen(nil), promise: plainOISL, harm: restart, away: tally{offered: 8, untilUp: 2}}, ""},
	} {
		if got := c.breach(); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
