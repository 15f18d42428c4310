package main

import (
	"testing"

	"spacegw/internal/status"
)

func TestPATSetSaysWhatItSet(t *testing.T) {
	got := describeOutcome(&status.Link{}, "pat/set", map[string]string{"tone": "off", "rate_hz": "5"})
	if want := "set rate_hz=5, tone=off, until the link restarts"; got != want {
		t.Errorf("%q, want %q", got, want)
	}
}
