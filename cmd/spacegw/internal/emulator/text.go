package emulator

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"spacegw/internal/status"
)

// String describes the channel in a line.
func (p Profile) String() string {
	var parts []string
	if pass := p.Pass; pass != (Pass{}) {
		parts = append(parts, fmt.Sprintf("a pass from %.0f km to %.0f km at %.4g km/s",
			pass.FarthestMeters/1000, pass.ClosestMeters/1000, pass.MetersPerSecond/1000))
	} else if p.Delay > 0 {
		kilometers := p.Delay.Seconds() * LightMetersPerSecond / 1000
		parts = append(parts, fmt.Sprintf("%.0f km (%v each way)", kilometers, p.Delay.Round(time.Microsecond)))
	}
	if p.HalfDuplex {
		parts = append(parts, "half duplex")
	}
	if p.Ways[AToB] == p.Ways[BToA] {
		return cmp.Or(strings.Join(append(parts, p.Ways[AToB].parts()...), ", "), "no delay and no errors")
	}
	text := cmp.Or(strings.Join(parts, ", "), "no delay")
	for direction, way := range p.Ways {
		text += fmt.Sprintf("; %v %s", Direction(direction), cmp.Or(strings.Join(way.parts(), ", "), "no errors"))
	}
	return text
}

func (w Way) parts() (parts []string) {
	add := func(set bool, format string, args ...any) {
		if set {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	add(w.BitsPerSecond > 0, "%s", status.FormatRate(w.BitsPerSecond))
	add(w.Turnaround > 0, "deaf for %v after sending", w.Turnaround)
	add(w.BitErrorRate > 0, "1 bit in %.6g flipped", 1/w.BitErrorRate)
	add(w.FrameLoss > 0, "%.4g%% of frames lost", 100*w.FrameLoss)
	add(w.FadeEvery > 0 && w.FadeMin == 0, "a fade of %v every %v", w.FadeFor, w.FadeEvery)
	add(w.FadeMin > 0, "a fade of %v to %v every %v", w.FadeMin, w.FadeFor, w.FadeEvery)
	add(w.OutageFor > 0, "an outage of %v after %v", w.OutageFor, w.OutageAt)
	add(w.FadeNoise, "noise in place of silence")
	add(w.Reorder > 0, "%.4g%% up to %v late", 100*w.Reorder, w.Lateness)
	add(w.Duplicate > 0, "%.4g%% doubled", 100*w.Duplicate)
	add(w.Echo > 0, "%.4g%% echoed", 100*w.Echo)
	add(w.Burst > 0, "a burst of up to %d bits in %.4g%%", w.BurstBits, 100*w.Burst)
	add(w.Slip > 0, "a bit slip in %.4g%%", 100*w.Slip)
	return parts
}

// String sums the report up in a line.
func (r Report) String() string {
	text := fmt.Sprintf("%d frames (%s), %d lost, %d faded, %d bits flipped in %d frames",
		r.Frames, status.FormatBytes(r.Bytes), r.Lost, r.Faded, r.FlippedBits, r.Damaged)
	for _, count := range []struct {
		n    uint64
		what string
	}{{r.Collided, "collided"}, {r.Reordered, "late"}, {r.Duplicated, "doubled"}, {r.Echoed, "echoed"}, {r.Bursts, "bursts"}, {r.Slips, "slips"}} {
		if count.n > 0 {
			text += fmt.Sprintf(", %d %s", count.n, count.what)
		}
	}
	if r.Dropped.Total() > 0 {
		text += "; also dropped: " + r.Dropped.String()
	}
	return text
}
