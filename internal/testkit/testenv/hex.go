package testenv

import (
	"encoding/hex"
	"strings"
	"testing"
)

// Hex is a byte string that vector files write in hexadecimal.
type Hex []byte

// UnmarshalText ignores spaces.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(strings.ReplaceAll(string(text), " ", ""))
	return err
}

// Unhex returns the bytes of a hexadecimal literal.
func Unhex(t testing.TB, text string) []byte {
	t.Helper()
	var h Hex
	if err := h.UnmarshalText([]byte(text)); err != nil {
		t.Fatal(err)
	}
	return h
}
