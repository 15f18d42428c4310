package impair

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func bitsOf(data []byte) string {
	var text strings.Builder
	for _, b := range data {
		fmt.Fprintf(&text, "%08b", b)
	}
	return text.String()
}

func noise(random *rand.Rand, length int) []byte {
	data := make([]byte, length)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

// oneSlipApart reports whether got is want with one bit dropped or repeated, as far as both go.
func oneSlipApart(want, got string) bool {
	same := 0
	for same < min(len(want), len(got)) && want[same] == got[same] {
		same++
	}
	alike := func(a, b string) bool { return strings.HasPrefix(a, b) || strings.HasPrefix(b, a) }
	return same < min(len(want), len(got)) && (alike(want[same+1:], got[same:]) || alike(want[same:], got[same+1:]))
}

func TestSlipMovesTheRestOfAStream(t *testing.T) {
	random, line := rand.New(rand.NewPCG(1, 2)), Line{Stream: true}
	for range 500 {
		want, got := bitsOf([]byte{line.held})[8-line.heldBits:], ""
		for piece := range 3 {
			data := noise(random, 20)
			want += bitsOf(data)
			data, _, _ = line.Damage(&Faults{Slip: float64(piece % 2)}, random, data)
			got += bitsOf(data)
		}
		if !oneSlipApart(want, got) || (len(got)+line.heldBits-len(want))%2 == 0 {
			t.Fatalf("sent\n%s\ngot\n%s", want, got)
		}
	}
}

func TestDamageStaysWithinAFrame(t *testing.T) {
	random, line := rand.New(rand.NewPCG(3, 4)), Line{}
	for range 500 {
		sent := noise(random, 40)
		got, _, _ := line.Damage(&Faults{Slip: 1}, random, bytes.Clone(sent))
		if len(got) != len(sent) || !bytes.Equal(got[:39], sent[:39]) && !oneSlipApart(bitsOf(sent)[:319], bitsOf(got)[:319]) {
			t.Fatalf("a slip made %x of %x", got, sent)
		}
		got, _, _ = line.Damage(&Faults{Burst: 1, BurstBits: 50}, random, make([]byte, 40))
		if span := len(strings.Trim(bitsOf(got), "0")); span < 1 || span > 50 {
			t.Fatalf("a burst of %d bits", span)
		}
	}
}

func TestFatesComeAtTheirRates(t *testing.T) {
	random, faults := rand.New(rand.NewPCG(5, 6)), Faults{Reorder: 0.1, Duplicate: 0.2, Echo: 0.3, Lateness: time.Second}
	var counts [3]int
	for range 10_000 {
		fate := faults.Fate(random)
		for i, happened := range []bool{fate.Late > 0, fate.Copied, fate.Echoed} {
			if happened {
				counts[i]++
			}
		}
		if max(fate.Late, fate.CopyLate) > time.Second {
			t.Fatalf("%+v", fate)
		}
	}
	for i, count := range counts {
		if want := 1000 * (i + 1); count < want-150 || count > want+150 {
			t.Errorf("late, copied and echoed: %v", counts)
		}
	}
}
