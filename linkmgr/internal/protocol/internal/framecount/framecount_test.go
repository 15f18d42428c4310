package framecount

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// play runs a script of frames such as "7a": count 7, content a. "." lets a second pass.
// It returns a word for each: the missing frames, or the verdict's initial.
func play(f *Follower, bits int, script string) string {
	var now time.Duration
	var words []string
	for _, word := range strings.Fields(script) {
		if now += time.Millisecond; word == "." {
			now += time.Second
			continue
		}
		count, _ := strconv.ParseUint(word[:len(word)-1], 10, 64)
		step := f.Observe(now, count, bits, Fingerprint([]byte(word)))
		word = [...]string{strconv.FormatUint(step.Missing, 10), "still", "reset", "repeated", "overtaken"}[step.Verdict]
		if step.Verdict == Next && step.Unmeasured {
			word += "+"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		name         string
		bits         int
		script, want string
	}{
		{"doubled", 24, "5a 5a 6b 5a 7c", "0 repeated 0 repeated 0"},
		{"swapped", 24, "5a 7c 6b 8d", "0 1 overtaken 0"},
		{"swapped at the start", 24, "1b 0a 2c", "0 overtaken 0"},
		{"swapped across the wrap", 8, "254a 0c 255b 1d", "0 1 overtaken 0"},
		{"reset at once", 24, "0a 1b 2c 0x 1y", "0 0 0 reset 0"},
		{"reset in mid-range", 24, "9000000a . 9000001b 0x 1y", "0 0 reset 0"},
		{"reset, then swapped", 56, "70a . 71b 1y 0x 2z", "0 0 reset overtaken 0"},
		{"the same command after a restart", 8, "0a 1b . 0a 1b", "0 0 reset 0"},
		{"a reset into an old gap", 16, "0a 9b . 3x 4y", "0 8 reset 0"},
		{"standing still", 24, "3a 3b 3c 3b 3d 4e", "0 still still repeated still 0"},
		{"a gap of whole cycles", 8, "3a 9b . 20c", "0 5 10+"},
	} {
		if got := play(&Follower{FrameTime: time.Millisecond}, c.bits, c.script); got != c.want {
			t.Errorf("%s: %s gives %q, want %q", c.name, c.script, got, c.want)
		}
	}
	if got := play(&Follower{FrameTime: 6 * time.Millisecond}, 8, "3a 9b . 20c"); got != "0 5 10+" {
		t.Errorf("a gap that holds a cycle if the far end has raised its rate gives %q", got)
	}
	if got := play(&Follower{Ordered: true}, 24, "5a 70x 7c 7c 8d"); got != "0 64 reset repeated 0" {
		t.Errorf("a damaged count in a recording gives %q", got)
	}
}

func TestUntidyStreamComesOutOnceAndInOrder(t *testing.T) {
	for _, bits := range []int{8, 14, 24, 56} {
		random := rand.New(rand.NewPCG(1, uint64(bits)))
		type arrival struct{ slot, number int }
		var arrivals []arrival
		farthest := min(1<<bits/2-20, 2000)
		for number := range 30_000 {
			for range []int{0, 2, 1, 1, 1, 1, 1, 1, 1, 1}[random.IntN(10)] {
				arrivals = append(arrivals, arrival{number + random.IntN(20)/19*random.IntN(farthest), number})
			}
		}
		slices.SortStableFunc(arrivals, func(a, b arrival) int { return a.slot - b.slot })
		var f Follower
		latest := -1
		for _, a := range arrivals {
			step := f.Observe(time.Duration(a.slot)*200*time.Microsecond, uint64(a.number-100)&(1<<bits-1), bits, uint32(a.number))
			switch {
			case (step.DropReason() == "") != (a.number > latest),
				a.number > latest && latest >= 0 && int(step.Missing) != a.number-latest-1:
				t.Fatalf("%d bits: frame %d after %d: %+v", bits, a.number, latest, step)
			case a.number > latest:
				latest = a.number
			}
		}
	}
}

func TestStallDoesNotAgeWhatWaited(t *testing.T) {
	var clock Clock
	start := time.Unix(1000, 0)
	if before := clock.At(start); clock.At(start.Add(time.Minute))-before > Lateness/2 {
		t.Error("a stall counts as running")
	}
}
