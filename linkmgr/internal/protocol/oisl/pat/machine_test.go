package pat

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
	"spacegw/internal/config"
	"spacegw/internal/testkit/testenv"
)

var epoch = time.Date(2027, time.March, 1, 12, 0, 0, 0, time.UTC)

func second(n int) time.Time { return epoch.Add(time.Duration(n) * time.Second) }

func read(keys string) (Settings, error) {
	document, err := config.Parse("test.yaml", []byte("{"+keys+"}"))
	if err != nil {
		return Settings{}, err
	}
	base := Defaults()
	base.Phase1A, base.Phase1B, base.MaxPhase2, base.MaxFine = 10*time.Second, 5*time.Second, 4*time.Second, 3*time.Second
	settings := base.With(document.Root())
	return settings, document.Err()
}

// play runs a script of "second:action" words, with a call of Advance at each second,
// and returns the transitions as "second:state". Phases 1A and 1B last 10 and 5 s, and
// Phase 2 and Fine at most 4 and 3.
func play(t *testing.T, keys, script string) string {
	t.Helper()
	settings, err := read(keys)
	if err != nil {
		t.Fatal(err)
	}
	m, clock := New(epoch, settings), 0
	var trace []string
	m.OnChange = func(_, to State, _ string) {
		trace = append(trace, fmt.Sprintf("%g:%s", m.since.Sub(epoch).Seconds(), to))
	}
	for word := range strings.FieldsSeq(script) {
		var at int
		var action string
		var cone float64
		_, _ = fmt.Sscan(strings.ReplaceAll(word, ":", " "), &at, &action, &cone) // the cone is optional
		for ; clock < at && action != "step"; clock++ {
			m.Advance(second(clock))
		}
		switch clock = at; action {
		case "start":
			if m.Start(second(at), settings) != nil {
				trace = append(trace, "refused")
			}
		case "stop":
			m.Stop(second(at))
		case "end", "step":
			m.Advance(second(at))
		default:
			m.Report(second(at), Event(action), cone)
		}
	}
	return strings.Join(trace, " ")
}

func TestEveryTransitionOfTable2_1(t *testing.T) {
	const scans = "0:setup 0:phase_1a 10:phase_1b 15:phase_2"
	const linked = scans + " 16:fine_acquisition 17:communication"
	const link = "0:start 16:hit 17:tracking"
	for _, c := range []struct{ name, keys, script, want string }{
		{"standby waits", "", "1:hit 2:tracking 3:fault 4:stop 500:end", ""},
		{"synchronous start", "start: 2027-03-01T12:00:20Z", "1:start 19:tracking 36:end", "1:setup 20:phase_1a 30:phase_1b 35:phase_2"},
		{"asynchronous start", "", link + " 900:end", linked},
		{"start has passed", "start: 2027-03-01T11:00:30Z", "0:start 30:end", "0:setup 0:prepare 30:phase_1a"},
		{"phase 2 times out", "", "0:start 5:hit 60:end", scans + " 19:prepare 60:phase_1a"},
		{"fine times out", "", "0:start 17:hit 60:end", scans + " 17:fine_acquisition 20:prepare 60:phase_1a"},
		{"no period", "period: 0s", "0:start 19:end", scans + " 19:prepare 19:phase_1a"},
		{"fine sensor", "fine_view_urad: 50", "0:start 16:hit 17:hit:51 18:hit:50", scans + " 18:fine_acquisition"},
		{"in view early", "fine_view_urad: 50", "0:start 3:hit:20 15:end", scans + " 15:fine_acquisition"},
		{"tracking early", "", "0:start 3:tracking 15:end", scans + " 15:fine_acquisition 15:communication"},
		{"early tracking lost", "", "0:start 3:tracking 4:lost 16:end", scans},
		{"tracking returns", "", link + " 30:lost 32:tracking", linked + " 30:fine_acquisition 32:communication"},
		{
			"an attempt forgets the last", "", link + " 50:lost 138:end",
			linked + " 50:fine_acquisition 53:prepare 120:phase_1a 130:phase_1b 135:phase_2",
		},
		{"stop is confirmed", "max_stop: 9s", link + " 30:stop 32:stopped", linked + " 30:stop 32:standby"},
		{"stop times out", "", link + " 30:stop 99:end", linked + " 30:stop 31:standby"},
		{"fault", "", link + " 30:fault 99:end", linked + " 30:stop 31:standby"},
		{"start needs standby", "", "0:start 1:start 2:stop 2:start", "0:setup 0:phase_1a refused 2:stop 2:standby 2:setup 2:phase_1a"},
		{"clock steps a year", "", "0:start 31536005:step 31536060:end", scans + " 19:prepare 3.1536005e+07:prepare 3.153606e+07:phase_1a"},
	} {
		if got := play(t, c.keys, c.script); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestStopWorksInEveryActiveState(t *testing.T) {
	for state, script := range map[State]string{
		Setup: "0:end", Phase1A: "2:end", Phase1B: "12:end", Phase2: "17:end",
		Fine: "17:hit", Communication: "17:tracking", Prepare: "30:end",
	} {
		at, _, _ := strings.Cut(script, ":")
		got := play(t, "start: 2027-03-01T12:00:01Z, max_stop: 0s", "0:start "+script+" "+at+":stop 200:end")
		if want := fmt.Sprintf(":%s %s:stop %[2]s:standby", state, at); !strings.HasSuffix(got, want) {
			t.Errorf("%s: %s", state, got)
		}
	}
}

func TestNextAcquisitionFollowsTheFormula(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		period, preparation := rapid.IntRange(1, 65535).Draw(t, "period"), rapid.IntRange(0, 255).Draw(t, "preparation")
		now := rapid.IntRange(0, 1e6).Draw(t, "t")
		s := Settings{Period: time.Duration(period) * time.Second, Preparation: time.Duration(preparation) * time.Second}
		want := second(period * int(math.Ceil(float64(now+preparation)/float64(period))))
		if got := s.nextAcquisition(epoch, second(now)); !got.Equal(want) {
			t.Fatalf("%s, want %s", got, want)
		}
	})
}

func TestSpiralTimeAndItsWarning(t *testing.T) {
	// One separation takes 2 ms, and the cone is 100 of them wide.
	s, err := read("cone_urad: 2000, spiral_separation_urad: 20, spiral_urad_per_ms: 10")
	if got := s.SpiralSeconds(s.ConeMicrorad); err != nil || math.Abs(got-62.832) > 1e-3 || !strings.Contains(s.Warning(), "62.83 s") {
		t.Errorf("%g s, warning %q, error %v", got, s.Warning(), err)
	}
	if s.SpiralMicroradPerMs = 0; s.SpiralSeconds(s.ConeMicrorad) != 0 || s.Warning() != "" {
		t.Error("a spiral that does not move has a time")
	}
}

func TestLeadScansFirstAndToneFollowsWavelength(t *testing.T) {
	for keys, want := range map[string]string{
		"role: lead":                   "1536.61 40000 true false true",
		"role: follow, wavelength: b":  "1553.33 50000 false true true",
		"wavelength: B, tone_hz: 45e3": "1553.33 45000 true false true",
	} {
		settings, err := read(keys)
		m := New(epoch, settings)
		if err != nil || m.Start(epoch, settings) != nil {
			t.Fatal(keys, err)
		}
		got := fmt.Sprint(m.Status(epoch).WavelengthNm, m.Status(epoch).ToneHz)
		for _, at := range []int{1, 11, 16} {
			m.Advance(second(at))
			got += fmt.Sprint(" ", m.Status(second(at)).Scanning)
		}
		if got != want {
			t.Errorf("%s: %s", keys, got)
		}
	}
}

func TestRangesOfTable2_2(t *testing.T) {
	for key, edge := range map[string][2]string{
		"cone_urad": {"500", "499"}, "spiral_urad_per_ms": {"1000", "1001"}, "spiral_separation_urad": {"1000", "1001"},
		"phase_1a": {"65535s", "65536s"}, "phase_1b": {"65535s", "65536s"}, "period": {"65535s", "65536s"},
		"max_phase_2": {"255s", "256s"}, "max_fine": {"255s", "256s"}, "preparation": {"255s", "256s"},
		"role": {"follow", "slave"}, "wavelength": {"B", "C"}, "start": {"now", "12:00"},
		"phase_1a: 0s, phase_1b: 0s, max_fine": {"1s", "0s"},
	} {
		_, inside := read(key + ": " + edge[0])
		if _, outside := read(key + ": " + edge[1]); inside != nil || outside == nil {
			t.Errorf("%s: %s gives %v, and %s gives %v", key, edge[0], inside, edge[1], outside)
		}
	}
}
