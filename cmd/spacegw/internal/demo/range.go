package demo

import (
	"context"
	"fmt"
	"math"
	"time"

	"spacegw/internal/status"
)

const (
	// clockOffset is how far the clock of B's modem is set ahead, for A to find out.
	clockOffset = 5 * time.Second
	// allowedErrorMeters is what section 2.6.3.7.8.2 of the OISL standard asks.
	allowedErrorMeters = 3
)

// measureRange compares A's range with the emulator's at the same instant.
func (s *show) measureRange(ctx context.Context) (string, error) {
	var r status.Range
	// A rate needs two measurements.
	for ; !r.Valid || r.Measurements < 2; time.Sleep(20 * time.Millisecond) {
		link, err := s.a.status(ctx)
		if err != nil {
			return "", err
		}
		r = link.Range
	}
	at, err := time.Parse(status.RangeTimeLayout, r.Time)
	if err != nil {
		return "", err
	}
	truth := s.channel.RangeMeters(at.Sub(s.began))
	if math.Abs(r.Meters-truth) > allowedErrorMeters {
		return "", fmt.Errorf("measured %.3f m, but the true range was %.3f m", r.Meters, truth)
	}
	return fmt.Sprintf("%.3f m measured, %.3f m true, changing by %+.0f m/s\n  %-8s B's is %.9f s ahead measured, %v true",
		r.Meters, truth, r.RateMps, "clock", r.ClockOffsetNs/1e9, clockOffset), nil
}
