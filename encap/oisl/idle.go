package oisl

import (
	"encoding/binary"
	"sync"

	"spacegw/encap/internal/rs"
	"spacegw/encap/internal/xorsum"
)

// idleTable gives the payload, CRC-32 and Reed-Solomon parity of any IDLE frame, which
// is also what carries an acknowledgement when there is no data. All three are linear in
// the payload's seed, TXFN+1, so they are the sum of a row for each of its hexadecimal
// digits. The highest digit goes up to 16. Rows are padded to whole cache lines.
type idleTable [4][17][2048]byte

// idleTables has a table for each scrambler tap, built when it is first used.
var idleTables = func() (tables [scramblerDegree]func() *idleTable) {
	for tap := range tables {
		tables[tap] = sync.OnceValue(func() *idleTable { return newIdleTable(tap) })
	}
	return tables
}()

func newIdleTable(scramblerTap int) *idleTable {
	code, err := rs.New(payloadParams)
	if err != nil {
		panic(err) // The parameters are constant.
	}
	t, frame := new(idleTable), make([]byte, FrameBytes)
	for place := range t {
		for digit := range t[place] {
			fillSequence(Payload(frame), uint32(digit)<<(4*place), scramblerTap)
			SealPayload(frame)
			copy(t[place][digit][:], frame[HeaderBytes:])
			code.Encode(t[place][digit][:payloadBlockBytes])
		}
	}
	return t
}

// fill writes the start of an IDLE frame's payload block, or all of it.
func (t *idleTable) fill(block []byte, txfn uint16) {
	seed := uint32(txfn) + 1
	xorsum.Four(block, t[0][seed&15][:], t[1][seed>>4&15][:], t[2][seed>>8&15][:], t[3][seed>>12][:])
}

// predict writes the payload block that a header calls for, if it is that of an IDLE
// frame. Other equipment may fill such frames otherwise, so the caller must compare.
func (t *idleTable) predict(block, header []byte) bool {
	if FrameType(header[4]&3) != Idle {
		return false
	}
	t.fill(block, binary.LittleEndian.Uint16(header))
	return true
}

// FillIdlePayload fills the payload of the IDLE frame numbered txfn (section
// 2.6.3.5.1.2). It panics if scramblerTap is not from 1 to 24.
func FillIdlePayload(payload []byte, txfn uint16, scramblerTap int) {
	if len(payload) > PayloadBytes {
		fillSequence(payload, uint32(txfn)+1, scramblerTap)
		return
	}
	idleTables[scramblerTap]().fill(payload, txfn)
}
