package oisl

import (
	"fmt"

	"spacegw/encap/internal/prbs"
)

// DefaultScramblerTap selects the scrambler sequence s[n+25] = s[n] ^ s[n+3].
const DefaultScramblerTap = 3

const (
	scramblerDegree = 25
	scramblerSeed   = 0b111 // Table 2-17
)

// primitiveTaps are the taps that give a sequence of full length.
var primitiveTaps = [...]int{3, 7, 18, 22}

func checkScramblerTap(tap int) error {
	if tap < 1 || tap >= scramblerDegree {
		return fmt.Errorf("scrambler_tap %d is out of range: use 1 to %d, normally %d",
			tap, scramblerDegree-1, DefaultScramblerTap)
	}
	return nil
}

// fillSequence writes s[n+25] = s[n] ^ s[n+tap], in which s[i] starts as bit i of seed.
func fillSequence(dst []byte, seed uint32, tap int) {
	generator := prbs.New(seed, scramblerDegree-tap, scramblerDegree)
	generator.Fill(dst)
}

// fillScramblerMask writes what the start of every frame is XORed with.
func fillScramblerMask(mask []byte, tap int) { fillSequence(mask, scramblerSeed, tap) }
