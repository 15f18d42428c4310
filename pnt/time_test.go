package pnt

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"
)

func TestKnownGPSTimes(t *testing.T) {
	const week = 7 * 24 * 3600
	for _, c := range []struct {
		utc  string
		leap int
		want Time
	}{
		{"1980-01-06T00:00:00Z", 0, Time{}},
		// The two rollovers of the ten-bit week number.
		{"1999-08-21T23:59:47Z", 13, Time{1024 * week, 0}},
		{"2019-04-06T23:59:42.25Z", 18, Time{2048 * week, 250e9}},
	} {
		utc, _ := time.Parse(time.RFC3339, c.utc)
		if got := FromUTC(utc, c.leap); got != c.want || !got.UTC(c.leap).Equal(utc) {
			t.Errorf("%s is %v, want %v", c.utc, got, c.want)
		}
	}
}

func TestMinutesAreRestoredAcrossTheWrap(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		now := Time{rapid.Int64Range(-100, 1<<32).Draw(t, "seconds"), rapid.Int64Range(0, picosPerSecond-1).Draw(t, "picos")}
		picos := rapid.Int64Range(-29*picosPerSecond, 29*picosPerSecond).Draw(t, "distance")
		then := now.AddPicos(picos)
		if m := then.InMinute(); !m.Valid() || m.Near(now) != then {
			t.Fatalf("%v near %v is %v", then, now, m.Near(now))
		}
		if seconds := then.Sub(now); math.Round(seconds*picosPerSecond) != float64(picos) || now.Add(seconds) != then {
			t.Fatalf("%v less %v is %v", then, now, seconds)
		}
	})
}
