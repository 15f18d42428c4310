package oisl

import (
	"bytes"
	"math"
	"testing"

	"spacegw/internal/testkit/testenv"
)

// vectorPNT holds the fields of the frame "mgmt" in testdata/frames.json.
var vectorPNT = PNT{
	Received: Timestamp{59, 999999999999}, Sent: Timestamp{58, 123456789012},
	RangeMeters: 1498962.29, RangeSeconds: 1481846418, RangePicoseconds: 500000000000, RangeValid: true,
}

func TestPNTMatchesTheVector(t *testing.T) {
	vector := readLineVectors(t).Frames[1]
	frame := make([]byte, FrameBytes)
	vectorPNT.Put(Payload(frame))
	if SealPayload(frame); !bytes.Equal(frame[HeaderBytes:], vector.Payload) {
		t.Errorf("the payload begins %x", Payload(frame)[:PNTBytes])
	}
	if got, ok := ParsePNT(vector.Payload); !ok || got != vectorPNT {
		t.Errorf("parsed %+v, %t", got, ok)
	}
}

func TestImpossiblePNTIsRefused(t *testing.T) {
	for name, spoil := range map[string]func(*PNT){
		"second 60":          func(p *PNT) { p.Received.Seconds = 60 },
		"a whole second":     func(p *PNT) { p.Sent.Picoseconds = 1e12 },
		"range not a number": func(p *PNT) { p.RangeMeters = math.NaN() },
		"endless range":      func(p *PNT) { p.RangeMeters = math.Inf(-1) },
	} {
		p, payload := vectorPNT, make([]byte, PNTBytes)
		spoil(&p)
		p.Put(payload)
		if _, ok := ParsePNT(payload); ok {
			t.Errorf("%s is accepted", name)
		}
	}
}

func FuzzParsePNT(f *testing.F) {
	f.Add([]byte(readLineVectors(f).Frames[1].Payload[:PNTBytes]))
	f.Fuzz(func(t *testing.T, payload []byte) {
		if p, ok := ParsePNT(payload); ok {
			again := make([]byte, PNTBytes)
			p.Put(again)
			again[PNTBytes-1] |= payload[PNTBytes-1] & 0xE0 // beyond bit 228
			if !bytes.Equal(again, payload[:PNTBytes]) {
				t.Errorf("%x is rebuilt as %x", payload, again)
			}
		}
	})
}

// T7: the bytes were worked out from Table 2-14 as one string of bits.
func TestPNTFromTheHighestBit(t *testing.T) {
	want, payload := testenv.Unhex(t, "efa352943fffa1cbe991a144136df524a3d70a458532e92746a5288008"), make([]byte, PNTBytes)
	vectorPNT.PutIn(payload, MSBFirst)
	if got, ok := ParsePNTIn(want, MSBFirst); !bytes.Equal(payload, want) || !ok || got != vectorPNT {
		t.Errorf("built %x and parsed %+v", payload, got)
	}
}
