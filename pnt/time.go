// Package pnt keeps GPS time in picoseconds, and finds the range to a far end and the
// offset of its clock from two-way timestamps. A Ranger does no I/O and reads no clock.
package pnt

import (
	"fmt"
	"math"
	"time"

	"golang.org/x/sys/unix"
)

// LightMetersPerSecond is the speed of light in a vacuum.
const LightMetersPerSecond = 299_792_458

// DefaultLeapSeconds is how far GPS time has been ahead of UTC since 2017.
const DefaultLeapSeconds = 18

const (
	picosPerSecond = 1_000_000_000_000
	// gpsEpochUnix is 6 January 1980.
	gpsEpochUnix = 315_964_800
	// taiLeadSeconds is how far TAI is ahead of GPS time, for ever.
	taiLeadSeconds = 19
)

// KernelLeapSeconds returns GPS time less UTC, if a time daemon has told the kernel its TAI offset.
func KernelLeapSeconds() (seconds int, known bool) {
	// adjtimex would tell too, but sandboxes forbid it as a way to set the clock.
	var tai, utc unix.Timespec
	if unix.ClockGettime(unix.CLOCK_TAI, &tai) != nil || unix.ClockGettime(unix.CLOCK_REALTIME, &utc) != nil {
		return 0, false
	}
	seconds = int(time.Duration(tai.Nano()-utc.Nano()).Round(time.Second)/time.Second) - taiLeadSeconds
	return max(seconds, 0), seconds >= 0
}

// Time is an instant on the GPS time scale.
type Time struct {
	Seconds int64 // since 6 January 1980
	Picos   int64 // of that second, from 0 to below 1e12
}

// FromUTC converts a time, given how many seconds GPS time is ahead of UTC.
func FromUTC(t time.Time, leapSeconds int) Time {
	return Time{t.Unix() - gpsEpochUnix + int64(leapSeconds), 1000 * int64(t.Nanosecond())}
}

// UTC is the reverse of FromUTC. It rounds down to the nanosecond.
func (t Time) UTC(leapSeconds int) time.Time {
	return time.Unix(t.Seconds+gpsEpochUnix-int64(leapSeconds), t.Picos/1000).UTC()
}

// AddPicos returns a time that many picoseconds later.
func (t Time) AddPicos(picos int64) Time {
	if picos += t.Picos; picos >= 0 && picos < picosPerSecond {
		return Time{t.Seconds, picos}
	}
	rest := floorMod(picos, picosPerSecond)
	return Time{t.Seconds + (picos-rest)/picosPerSecond, rest}
}

// Add returns a time that many seconds later, to the nearest picosecond.
func (t Time) Add(seconds float64) Time {
	whole, fraction := math.Modf(seconds)
	t.Seconds += int64(whole)
	return t.AddPicos(int64(math.Round(fraction * picosPerSecond)))
}

// Sub returns t less u in seconds. It is good to a picosecond for up to an hour.
func (t Time) Sub(u Time) float64 {
	return float64(t.Seconds-u.Seconds) + float64(t.Picos-u.Picos)/picosPerSecond
}

func (t Time) String() string {
	if t.Seconds < 0 {
		return "-" + Time{Seconds: -t.Seconds}.AddPicos(-t.Picos).String()
	}
	return fmt.Sprintf("%d.%012d", t.Seconds, t.Picos)
}

// InMinute returns t without its minutes.
func (t Time) InMinute() MinuteTime {
	return MinuteTime{uint8(floorMod(t.Seconds, 60)), uint64(t.Picos)}
}

// MinuteTime is a time within the GPS minute, as frames carry it.
type MinuteTime struct {
	Seconds     uint8
	Picoseconds uint64
}

// Valid reports whether both fields are in range.
func (m MinuteTime) Valid() bool { return m.Seconds < 60 && m.Picoseconds < picosPerSecond }

// Near puts m in the minute that brings it closest to t, to within a second.
func (m MinuteTime) Near(t Time) Time {
	return Time{t.Seconds + floorMod(int64(m.Seconds)-t.Seconds+30, 60) - 30, int64(m.Picoseconds)}
}

func floorMod(n, modulus int64) int64 {
	if n %= modulus; n < 0 {
		n += modulus
	}
	return n
}
