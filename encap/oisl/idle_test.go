package oisl

import (
	"bytes"
	"crypto/subtle"
	"testing"

	"spacegw/encap/internal/linetest"
	"spacegw/encap/internal/lpc"
)

func idleFrame(txfn uint16, tap int) []byte {
	frame := make([]byte, FrameBytes)
	fillSequence(Payload(frame), uint32(txfn)+1, tap)
	SealPayload(frame)
	(&Header{TXFN: FrameNumber(txfn), Type: Idle, AckValid: true, Ack: true}).Put(frame)
	return frame
}

func TestIdleTableAgreesWithTheCodes(t *testing.T) {
	for _, tap := range []int{1, DefaultScramblerTap, 22} {
		var c lineCodes
		if err := c.init(tap); err != nil {
			t.Fatal(err)
		}
		got, want := make([]byte, payloadBlockBytes), make([]byte, payloadBlockBytes)
		for txfn := 0xFFFF; txfn >= 0; txfn -= 0xFF {
			frame := idleFrame(uint16(txfn), tap)
			copy(want, frame[HeaderBytes:])
			c.payloadCode.Encode(want)
			if !c.idle.predict(got, frame) || !bytes.Equal(got, want) {
				t.Fatalf("tap %d, TXFN %d: the block differs", tap, txfn)
			}
		}
	}
}

func TestIdlePayloadOfAnyLength(t *testing.T) {
	want := make([]byte, 3000)
	fillSequence(want, 0x1235, DefaultScramblerTap)
	for _, n := range []int{0, 1, 63, 64, PayloadBytes, PayloadBytes + 1, len(want)} {
		got := make([]byte, n)
		if FillIdlePayload(got, 0x1234, DefaultScramblerTap); !bytes.Equal(got, want[:n]) {
			t.Errorf("%d bytes differ", n)
		}
	}
}

// Whatever an IDLE frame holds is coded as it is, and errors in it are repaired.
func TestIdleFramesThatDifferFromTheTable(t *testing.T) {
	for _, changed := range []int{HeaderBytes, payloadEnd - 1, FrameBytes - 1} {
		frame := idleFrame(7, DefaultScramblerTap)
		frame[changed] ^= 1
		encoder, _ := lineCoders(t, DefaultScramblerTap)
		got, _ := decodeLine(t, encoder.AppendLine(nil, frame), LineBytes)
		if len(got) != 1 || got[0].Corrected || !bytes.Equal(got[0].Data, frame) {
			t.Errorf("with byte %d changed, the frame does not come back clean", changed)
		}
	}
	frame := idleFrame(7, DefaultScramblerTap)
	for _, words := range []int{4, 100} {
		encoder, _ := lineCoders(t, DefaultScramblerTap)
		line := encoder.AppendLine(nil, frame)
		end := line[len(line)-words*lpc.CodedBytes:]
		subtle.XORBytes(end, end, linetest.Noise(1, len(end)))
		got, _ := decodeLine(t, line, LineBytes)
		if len(got) != 1 || got[0].Damaged != (words == 100) || !got[0].Damaged && !bytes.Equal(got[0].Data, frame) {
			t.Errorf("noise in the last %d words is judged wrongly", words)
		}
	}
}
