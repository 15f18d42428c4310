package fecf

import (
	"testing"
)

func TestCheckValuesAndEveryBitError(t *testing.T) {
	for kind, field := range map[Kind]string{CRC16: "\x29\xB1", CRC32: "\x51\x69\x3C\x0C"} {
		frame := append([]byte("123456789"), make([]byte, kind.Bytes())...)
		if kind.Put(frame); string(frame) != "123456789"+field || !kind.Check(frame) {
			t.Errorf("%v: %x", kind, frame)
		}
		for bit := range 8 * len(frame) {
			if frame[bit/8] ^= 1 << (bit % 8); kind.Check(frame) {
				t.Errorf("%v passes with bit %d wrong", kind, bit)
			}
			frame[bit/8] ^= 1 << (bit % 8)
		}
		if kind.Check(nil) {
			t.Errorf("%v passes nothing at all", kind)
		}
	}
}

func TestNames(t *testing.T) {
	for name, want := range map[string]Kind{"none": None, "crc16": CRC16, "crc32": CRC32} {
		var got Kind
		if err := got.UnmarshalText([]byte(name)); err != nil || got != want || got.String() != name {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	if err := new(Kind).UnmarshalText([]byte("crc8")); err == nil {
		t.Error("crc8 was accepted")
	}
}
