package foreign

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"spacegw/internal/testkit/testenv"
)

func crc16(data []byte) uint16 {
	crc := uint16(0xFFFF)
	for _, b := range data {
		crc ^= uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ 0x1021*(crc>>15)
		}
	}
	return crc
}

// The types of TC frame, as their bypass and control flags stand in the first byte.
const (
	typeAD = 0x00
	typeBD = 0x20
	typeBC = 0x30
)

// tcFrame has no segment header, and is sent with a FECF.
type tcFrame struct {
	kind, sequence byte
	scid, vcid     int
	data           []byte
}

func (f tcFrame) bytes() []byte {
	last := 5 + len(f.data) + 2 - 1
	frame := append([]byte{f.kind | byte(f.scid>>8), byte(f.scid), byte(f.vcid<<2 | last>>8), byte(last), f.sequence}, f.data...)
	return binary.BigEndian.AppendUint16(frame, crc16(frame))
}

func tcLength(header []byte) int { return int(binary.BigEndian.Uint16(header[2:])&0x3FF) + 1 }

// parseTC ignores what follows the frame.
func parseTC(data []byte, fecfBytes int) (tcFrame, error) {
	if len(data) < 6 || tcLength(data) < 6+fecfBytes || tcLength(data) > len(data) || data[0]&0xCC != 0 ||
		fecfBytes > 0 && crc16(data[:tcLength(data)]) != 0 {
		return tcFrame{}, fmt.Errorf("not a TC frame: %.16x", data)
	}
	return tcFrame{
		kind: data[0] & 0x30, scid: int(binary.BigEndian.Uint16(data) & 0x3FF), vcid: int(data[2] >> 2),
		sequence: data[4], data: data[5 : tcLength(data)-fecfBytes],
	}, nil
}

var cltuStart, cltuTail = []byte{0xEB, 0x90}, []byte{0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0x79}

func bchParity(block []byte) byte {
	var remainder uint
	for bit := range 56 + 7 {
		if remainder <<= 1; bit < 56 {
			remainder |= uint(block[bit/8] >> (7 - bit%8) & 1)
		}
		remainder ^= 0xC5 * (remainder >> 7)
	}
	return ^byte(remainder) << 1
}

func makeCLTU(frame []byte) []byte {
	cltu := slices.Clone(cltuStart)
	for block := range slices.Chunk(frame, 7) {
		block = slices.Concat(block, bytes.Repeat([]byte{0x55}, 7-len(block)))
		cltu = append(append(cltu, block...), bchParity(block))
	}
	return append(cltu, cltuTail...)
}

// openCLTU takes a datagram that is just one CLTU, as simple receivers need.
func openCLTU(cltu []byte) (data []byte, err error) {
	blocks, started := bytes.CutPrefix(cltu, cltuStart)
	blocks, ended := bytes.CutSuffix(blocks, cltuTail)
	if !started || !ended || len(blocks)%8 != 0 {
		return nil, fmt.Errorf("not one CLTU: %.32x", cltu)
	}
	for block := range slices.Chunk(blocks, 8) {
		if data = append(data, block[:7]...); bchParity(block) != block[7] {
			return nil, errors.New("wrong parity")
		}
	}
	return data, nil
}

func TestTheModelMakesTheCLTUsOfYamcs(t *testing.T) {
	checked := 0
	for _, vector := range testenv.VectorJSON[struct {
		Frames []struct{ Name, Frame, CLTU string } `json:"made_by_yamcs"`
	}](t, "tm-tc/tc.json").Frames {
		if !strings.HasSuffix(vector.Name, "; plain") {
			continue
		}
		cltu, _ := hex.DecodeString(vector.CLTU)
		data, err := openCLTU(cltu)
		frame, wrong := parseTC(data, 2)
		if err != nil || wrong != nil || hex.EncodeToString(frame.bytes()) != vector.Frame || !bytes.Equal(makeCLTU(frame.bytes()), cltu) {
			t.Errorf("%s: %+v: %v", vector.Name, frame, errors.Join(err, wrong))
		}
		checked++
	}
	if checked < 5 {
		t.Errorf("only %d vectors", checked)
	}
}
