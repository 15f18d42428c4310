package foreign

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

const (
	pointerIdle    = 0x7FE
	pointerNoStart = 0x7FF
	idleAPID       = 0x7FF
)

// downFrame is a TM or AOS frame without its FECF.
type downFrame struct {
	scid, vcid, pointer int
	count, countModulus int
	data, ocf           []byte
}

func parseTM(frame []byte) (f downFrame, err error) {
	if frame[0]>>6 != 0 || frame[4]&0x40 != 0 {
		return f, fmt.Errorf("not a TM frame of packets: %.6x", frame)
	}
	id := int(binary.BigEndian.Uint16(frame))
	f = downFrame{scid: id >> 4, vcid: id >> 1 & 7, count: int(frame[3]), countModulus: 256, data: frame[6:]}
	if f.pointer = int(binary.BigEndian.Uint16(frame[4:]) & 0x7FF); frame[4]&0x80 != 0 {
		f.data = f.data[f.data[0]&0x3F+1:]
	}
	if id&1 != 0 {
		f.data, f.ocf = f.data[:len(f.data)-4], f.data[len(f.data)-4:]
	}
	return f, nil
}

// parseAOS takes the layout of Yamcs's example: header error control, which it skips, and an OCF.
func parseAOS(frame []byte) (f downFrame, err error) {
	if frame[0]>>6 != 1 {
		return f, fmt.Errorf("not an AOS frame: %.6x", frame)
	}
	id := int(binary.BigEndian.Uint16(frame))
	return downFrame{
		scid: id >> 6 & 0xFF, vcid: id & 0x3F, count: int(binary.BigEndian.Uint32(frame[2:]) >> 8), countModulus: 1 << 24,
		pointer: int(binary.BigEndian.Uint16(frame[8:]) & 0x7FF), data: frame[10 : len(frame)-4], ocf: frame[len(frame)-4:],
	}, nil
}

// packetReader finds the packets of one channel. Like F Prime's ground, it knows space packets only.
type packetReader struct {
	next    int
	inStep  bool
	pending []byte
}

func (r *packetReader) read(f downFrame) (packets [][]byte, err error) {
	r.inStep = r.inStep && f.count == r.next
	r.next = (f.count + 1) % f.countModulus
	switch {
	case f.pointer == pointerIdle, !r.inStep && f.pointer == pointerNoStart:
		return nil, nil
	case !r.inStep:
		r.inStep, r.pending, f.data, f.pointer = true, nil, f.data[f.pointer:], 0
	}
	firstStart, at := pointerNoStart, -len(r.pending)
	for r.pending = append(r.pending, f.data...); len(r.pending) > 0; {
		if at >= 0 {
			firstStart = min(firstStart, at)
		}
		if r.pending[0]>>5 != 0 {
			return nil, fmt.Errorf("not a space packet: %.6x", r.pending)
		}
		if len(r.pending) < 6 || len(r.pending) < packetLength(r.pending) {
			break
		}
		packet := r.pending[:packetLength(r.pending)]
		if r.pending, at = r.pending[len(packet):], at+len(packet); binary.BigEndian.Uint16(packet)&0x7FF != idleAPID {
			packets = append(packets, packet)
		}
	}
	if firstStart != f.pointer {
		return nil, fmt.Errorf("the pointer is %d, and the first packet starts at %d", f.pointer, firstStart)
	}
	return packets, nil
}

func packetLength(header []byte) int { return int(binary.BigEndian.Uint16(header[4:])) + 7 }

// tmWriter sends each packet in a frame of its own, filled with an idle packet, as F Prime does.
type tmWriter struct {
	scid, vcid, frameBytes int
	fecf                   bool
	count                  byte
}

func (w *tmWriter) frame(packet, ocf []byte) []byte {
	frame := binary.BigEndian.AppendUint16(nil, uint16(w.scid<<4|w.vcid<<1|len(ocf)/4))
	frame = append(append(frame, w.count, w.count, 0x18, 0), packet...)
	w.count++
	fill := w.frameBytes - len(frame) - len(ocf) - 6
	if w.fecf {
		fill -= 2
	}
	frame = binary.BigEndian.AppendUint16(append(frame, 0x07, 0xFF, 0xC0, 0), uint16(fill-1))
	if frame = slices.Concat(frame, bytes.Repeat([]byte{0x44}, fill), ocf); w.fecf {
		frame = binary.BigEndian.AppendUint16(frame, crc16(frame))
	}
	return frame
}

func TestTheModelReadsHerasPackets(t *testing.T) {
	var reader packetReader
	digest := sha256.New()
	for frame := range slices.Chunk(testenv.Vector(t, "tm-tc/hera.frames"), 1113) {
		f, err := parseTM(frame)
		if rig.Must(t, err); f.vcid == 1 {
			packets, err := reader.read(f)
			rig.Must(t, err)
			digest.Write(slices.Concat(packets...))
		}
	}
	want := testenv.VectorJSON[struct {
		Hera struct{ Yamcs struct{ SHA256 string } }
	}](t, "tm-tc/tm.json").Hera.Yamcs.SHA256
	if got := fmt.Sprintf("%x", digest.Sum(nil)); got != want {
		t.Errorf("the packets hash to %s, and those of Yamcs to %s", got, want)
	}
}
