package oisl

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"
)

type vectorFields struct {
	TXFN, RXFN, FCCH uint16
	Kind, Ack, TOD   uint8
	Applies, Opcode  uint8
	AckValid         uint8  `json:"ack_valid"`
	Picoseconds      uint64 `json:"tx_ps"`
}

func (f vectorFields) header() Header {
	return Header{
		TXFN: FrameNumber(f.TXFN), RXFN: FrameNumber(f.RXFN), AckValid: f.AckValid == 1, Ack: f.Ack == 1,
		Type: FrameType(f.Kind), Sent: Timestamp{Seconds: f.TOD, Picoseconds: f.Picoseconds}, SentApplies: f.Applies,
		FCCH: FCCH{Opcode: f.Opcode, Payload: f.FCCH},
	}
}

func TestHeadersAndCRCsMatchVectors(t *testing.T) {
	for _, v := range readLineVectors(t).Frames {
		want, header := slices.Concat(v.Header, v.Payload), v.Fields.header()
		frame := make([]byte, FrameBytes)
		copy(Payload(frame), v.Payload)
		SealPayload(frame)
		if header.Put(frame); !bytes.Equal(frame, want) {
			t.Errorf("%s: header %x, CRC-32 %x", v.Name, frame[:HeaderBytes], frame[payloadEnd:])
		}
		if got, ok := ParseHeader(want); !ok || got != header || !CheckPayload(want) {
			t.Errorf("%s reads as %+v, %t; payload %t", v.Name, got, ok, CheckPayload(want))
		}
	}
}

func TestEveryFlippedBitFailsItsOwnCRC(t *testing.T) {
	v := readLineVectors(t).Frames[2]
	frame := slices.Concat(v.Header, v.Payload)
	for bit := range 8 * FrameBytes {
		frame[bit/8] ^= 1 << (bit % 8)
		_, headerOK := ParseHeader(frame)
		if inHeader := bit < 8*HeaderBytes; headerOK == inHeader || CheckPayload(frame) != inHeader {
			t.Fatalf("bit %d: header %t, payload %t", bit, headerOK, CheckPayload(frame))
		}
		frame[bit/8] ^= 1 << (bit % 8)
	}
	if _, ok := ParseHeader(make([]byte, FrameBytes)); ok {
		t.Error("a dead line passes for a header")
	}
	if _, ok := ParseHeader(frame[:HeaderBytes-1]); ok || CheckPayload(frame[:FrameBytes-1]) || CheckPayload(append(frame, 0)) {
		t.Error("a wrong length passes")
	}
}

func TestHeaderFieldsAreCutToTheirWidth(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		h := rapid.Make[Header]().Draw(t, "header")
		frame := make([]byte, HeaderBytes)
		h.Put(frame)
		h.Type, h.SentApplies, h.FCCH.Opcode = h.Type&3, h.SentApplies&7, h.FCCH.Opcode&15
		h.Sent = Timestamp{Seconds: h.Sent.Seconds & 63, Picoseconds: h.Sent.Picoseconds & (1<<40 - 1)}
		if got, ok := ParseHeader(frame); !ok || got != h {
			t.Fatalf("read %+v, %t", got, ok)
		}
	})
}

func FuzzParseHeader(f *testing.F) {
	for _, v := range readLineVectors(f).Frames {
		f.Add([]byte(v.Header))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, ok := ParseHeader(frame)
		if !ok {
			return
		}
		want, got := bytes.Clone(frame[:headerCRCAt]), make([]byte, HeaderBytes)
		want[4], want[10], want[11] = want[4]|0xF0, want[10]|0xC0, want[11]|0x80
		if h.Put(got); !bytes.HasPrefix(got, want) {
			t.Fatalf("%x is written back as %x", want, got)
		}
	})
}
