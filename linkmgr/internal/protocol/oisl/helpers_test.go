package oisl_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/testkit/testenv"
	oislsession "spacegw/linkmgr/internal/protocol/oisl"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

const (
	ms      = time.Millisecond
	nominal = 312.5e6
	unpaced = 0
	// frameFiller is the length of a packet that, with its header and FCS, fills one frame.
	frameFiller = 1896
	endless     = 1 << 30
)

func arq(holdoffFrames, maxResends int) string {
	return fmt.Sprintf("arq: {holdoff_frames: %d, max_retx: %d}", holdoffFrames, maxResends)
}

func station(rateBps float64, settings string) sim.Station {
	return sim.Station{
		Profile: oislsession.Profile, Settings: settings,
		Adjust: func(link *session.Link) { link.RateBps = rateBps },
	}
}

// connect returns a world whose link has come up over a clean path of that delay.
func connect(t testing.TB, delay time.Duration, stations ...sim.Station) *sim.World {
	t.Helper()
	w := sim.New(t, stations...)
	w.SetPaths(sim.Path{Delay: delay})
	w.RunUntil("the link", time.Minute, w.Up)
	return w
}

// scaled shortens a long run under the race detector.
func scaled(n int) int {
	if testenv.Race {
		return max(1, n/12)
	}
	return n
}

func headerOf(frame []byte) oisl.Header {
	h, _ := oisl.ParseHeader(frame)
	return h
}

// craftFrame returns a good frame whose payload starts with the given bytes.
func craftFrame(h oisl.Header, payload ...byte) []byte {
	frame := make([]byte, oisl.FrameBytes)
	copy(oisl.Payload(frame), payload)
	oisl.SealPayload(frame)
	h.Put(frame)
	return frame
}

// craftData returns a DATA frame with one packet, which starts with its sequence number.
func craftData(txfn oisl.FrameNumber, sequence oisl.Sequence) []byte {
	packet, payload := append(make([]byte, 0, 60), byte(sequence)), make([]byte, oisl.PayloadBytes)
	(&oisl.Packer{Sequence: sequence}).Pack(payload, func() (next []byte) {
		next, packet = packet, nil
		return next
	})
	return craftFrame(oisl.Header{TXFN: txfn, Type: oisl.Data, FCCH: oisl.NoFCCH()}, payload...)
}

func craftIdle(txfn oisl.FrameNumber) []byte {
	return craftFrame(oisl.Header{TXFN: txfn, FCCH: oisl.NoFCCH()})
}

// listener returns a world in which B hears only what is injected, and has heard IDLE frame 0.
func listener(t testing.TB, settings string) *sim.World {
	w := sim.New(t, station(nominal, settings))
	w.A.Stop()
	w.B.Inject(craftIdle(0))
	return w
}

// firstBytes returns the first byte of each packet that an end was delivered.
func firstBytes(e *sim.End) (bytes []byte) {
	for _, packet := range e.Received[sim.Ethernet] {
		bytes = append(bytes, packet[0])
	}
	return bytes
}

func warns(e *sim.End, words string) bool {
	return slices.ContainsFunc(e.Status().Warnings, func(warning string) bool { return strings.Contains(warning, words) })
}
