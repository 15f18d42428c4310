package emulator

import (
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
	if p.BitsPerSecond > 0 {
		parts = append(parts, status.FormatRate(p.BitsPerSecond))
	}
	if p.HalfDuplex {
		parts = append(parts, "half duplex")
	}
	if p.BitErrorRate > 0 {
		parts = append(parts, fmt.Sprintf("1 bit in %.6g flipped", 1/p.BitErrorRate))
	}
	if p.FrameLoss > 0 {
		parts = append(parts, fmt.Sprintf("%.4g%% of frames lost", 100*p.FrameLoss))
	}
	if p.FadeEvery > 0 {
		parts = append(parts, fmt.Sprintf("a fade of %v every %v", p.FadeFor, p.FadeEvery))
	}
	if parts == nil {
		return "no delay and no errors"
	}
	return strings.Join(parts, ", ")
}

// String sums the report up in a line.
func (r Report) String() string {
	text := fmt.Sprintf("%d frames (%s), %d lost, %d faded, %d bits flipped in %d frames",
		r.Frames, status.FormatBytes(r.Bytes), r.Lost, r.Faded, r.FlippedBits, r.Damaged)
	if r.Collided > 0 {
		text += fmt.Sprintf(", %d collided", r.Collided)
	}
	if r.Dropped.Total() > 0 {
		text += "; also dropped: " + r.Dropped.String()
	}
	return text
}
