package arq

import (
	"slices"
	"testing"
	"time"

	"spacegw/encap/skylink"
	"spacegw/internal/status"
)

func TestFollowerOrdersWhatItOverhears(t *testing.T) {
	const handshake, silence = -1, -2
	for name, c := range map[string]struct {
		format      skylink.Format
		heard, want []int
		missed      uint64
	}{
		"resends":               {skylink.FS1, []int{handshake, 1, 2, 0, 1, 3}, []int{0, 1, 2, 3}, 0},
		"joins late, and wraps": {skylink.FS1, []int{31998, 0, 31999}, []int{31998, 31999, 0}, 0},
		"wraps at a byte":       {skylink.FS1p, []int{254, 0, 255}, []int{254, 255, 0}, 0},
		"sender moves on":       {skylink.FS1, []int{5, 7, 38}, []int{5, 7}, 1},
		"sender falls silent":   {skylink.FS1, []int{5, 8, silence}, []int{5, 8}, 2},
		"new session":           {skylink.FS1, []int{5, 7, handshake, 0}, []int{5, 7, 0}, 1},
		"new session, unheard":  {skylink.FS1, []int{500, 0, 1}, []int{500, 0, 1}, 0},
	} {
		var got []int
		now, dropped := time.Unix(1e9, 0), status.Drops{}
		f := NewFollower(c.format, time.Second, func(p []byte) { got = append(got, int(p[0])<<8|int(p[1])) }, dropped)
		for _, n := range c.heard {
			frame := skylink.Frame{HasPayload: n >= 0, Payload: []byte{byte(n >> 8), byte(n)}}
			switch n {
			case handshake:
				frame.Present, frame.Handshake.Session = skylink.WithHandshake, 9
			case silence:
				now = now.Add(time.Second)
			default:
				frame.Present, frame.Sequence = skylink.WithSequence, uint16(n)
			}
			f.Receive(now, &frame)
			f.Advance(now)
		}
		if !slices.Equal(got, c.want) || dropped["missed"] != c.missed {
			t.Errorf("%s: delivered %v, dropped %v", name, got, dropped)
		}
	}
}
