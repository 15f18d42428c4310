package cop1

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
	"spacegw/internal/config"
	"spacegw/internal/testkit/testenv"
)

func TestCLCWVectors(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		CLCWs []struct {
			Hex    testenv.Hex
			Fields map[string]int
		}
	}](t, "ccsds/clcw.json")
	if len(vectors.CLCWs) != 18 {
		t.Fatalf("%d vectors", len(vectors.CLCWs))
	}
	for _, v := range vectors.CLCWs {
		f := v.Fields
		want := CLCW{
			Status: uint8(f["status"]), VCID: f["vcid"], NoRF: f["no_rf"] == 1, NoBitLock: f["no_bit_lock"] == 1,
			Lockout: f["lockout"] == 1, Wait: f["wait"] == 1, Retransmit: f["retransmit"] == 1,
			BypassCount: uint8(f["farm_b"]), Next: Sequence(f["report"]),
		}
		got, ok := ParseCLCW(v.Hex)
		if ok != (f["cop"] == 1) || ok && (got != want || !bytes.Equal(want.Append(nil), v.Hex)) {
			t.Errorf("%x: read as %+v, ok %v; written as %x", []byte(v.Hex), got, ok, want.Append(nil))
		}
	}
}

func TestFARMTraces(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		Traces []struct {
			Name    string
			VCID, W int
			First   Sequence `json:"initial_vr"`
			Steps   []struct {
				Event     string
				Delivered bool
				CLCW      testenv.Hex
			}
		}
	}](t, "ccsds/farm1_traces.json")
	steps := 0
	for _, trace := range vectors.Traces {
		farm := NewFARM(Settings{FARMWindow: trace.W}, trace.VCID)
		farm.next = Number(trace.First)
		for i, step := range trace.Steps {
			kind, argument, _ := strings.Cut(step.Event, ":")
			number, _ := strconv.Atoi(argument)
			delivered := kind == "BD"
			switch kind {
			case "AD":
				delivered = farm.Sequenced(start, Number(number), 8) == ""
			case "BD":
				farm.Bypassed()
			case "UNLOCK":
				farm.Command(start, []byte{0x00})
			case "SETVR":
				farm.Command(start, []byte{0x82, 0x00, byte(number)})
			}
			if clcw := farm.CLCW().Append(nil); delivered != step.Delivered || !bytes.Equal(clcw, step.CLCW) {
				t.Fatalf("%s, step %d (%s): delivered %v, CLCW %x", trace.Name, i, step.Event, delivered, clcw)
			}
			steps++
		}
	}
	if steps != 30 {
		t.Errorf("%d steps", steps)
	}
}

func TestSettings(t *testing.T) {
	for setting, valid := range map[string]bool{"window=127": true, "window=128": false, "farm_window=10": true, "farm_window=11": false} {
		document, err := config.FromSettings([]string{setting})
		if err != nil {
			t.Fatal(err)
		}
		if Configure(document.Root(), false); (document.Err() == nil) != valid {
			t.Errorf("%s: %v", setting, document.Err())
		}
	}
}

// overhear gives a Listener the frames with these numbers, counted without wrapping.
func overhear(numbers []int) (delivered, afterGaps []int) {
	listener := NewListener(func(data []byte, afterGap bool) {
		number, _ := strconv.Atoi(string(data))
		if delivered = append(delivered, number); afterGap {
			afterGaps = append(afterGaps, number)
		}
	})
	for _, number := range numbers {
		listener.Sequenced(Sequence(number), fmt.Append(nil, number))
	}
	listener.Finish()
	return delivered, afterGaps
}

func TestAListenerDeliversWhatItHeardOnceAndInOrder(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		heard, acknowledged, next := []int{0}, 0, 0
		for range rapid.IntRange(1, 12).Draw(r, "passes") {
			next = max(next, acknowledged+rapid.IntRange(1, MostWindow).Draw(r, "frames"))
			missed := rapid.IntRange(acknowledged, next).Draw(r, "missed")
			for number := acknowledged; number < next; number++ {
				if number != missed {
					heard = append(heard, number)
				}
			}
			acknowledged = rapid.IntRange(acknowledged, next).Draw(r, "acknowledged")
		}
		delivered, afterGaps := overhear(heard)
		if want := slices.Compact(slices.Sorted(slices.Values(heard))); !slices.Equal(delivered, want) {
			r.Fatalf("delivered %v", delivered)
		}
		for _, number := range delivered {
			if slices.Contains(afterGaps, number) == slices.Contains(delivered, number-1) {
				r.Fatalf("frame %d; gaps before %v", number, afterGaps)
			}
		}
	})
}

func TestAListenerNoticesThatNumbersHaveComeRound(t *testing.T) {
	heard := []int{0, 1, 2, 3, 257, 258}
	if delivered, afterGaps := overhear(heard); !slices.Equal(delivered, heard) || !slices.Equal(afterGaps, []int{0, 257}) {
		t.Errorf("delivered %v, gaps before %v", delivered, afterGaps)
	}
}

func FuzzParseCLCW(f *testing.F) {
	f.Add([]byte{0x01, 0x04, 0x2A, 0x03})
	f.Fuzz(func(t *testing.T, ocf []byte) {
		if clcw, ok := ParseCLCW(ocf); ok && !bytes.Equal(clcw.Append(nil), []byte{ocf[0], ocf[1] &^ 3, ocf[2] &^ 1, ocf[3]}) {
			t.Errorf("%x read as %+v", ocf, clcw)
		}
	})
}

func FuzzCommand(f *testing.F) {
	f.Add([]byte{0x82, 0x00, 0x07})
	f.Fuzz(func(t *testing.T, command []byte) {
		farm := NewFARM(defaults, 0)
		before := farm.CLCW()
		if _, ok := farm.Command(start, command); ok == (farm.CLCW() == before) || ok && len(command) != 1 && len(command) != 3 {
			t.Errorf("%x: ok %v, state %+v", command, ok, farm.CLCW())
		}
	})
}
