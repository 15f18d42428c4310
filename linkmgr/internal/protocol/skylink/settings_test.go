package skylink

import (
	"strings"
	"testing"
	"time"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
)

func TestWrongSettingsNameTheKeyAndTheRemedy(t *testing.T) {
	const id = "identity: N0CALL, "
	for settings, want := range map[string]string{
		"":                                 "call sign",
		"identity: TOOLONG":                "1 to 6 ASCII",
		id + "peer: N0CALL":                "own identity",
		id + "sync: 1a":                    "sync",
		"format: fs1p, identity: TOOLONG8": "1 to 7 ASCII",
		id + "tdd: {turnaround: 5s}":       "raise max_window",
		id + "channels: [{id: 1, carries: ethernet, send_key_file: k, authenticate: false}]": "protect nothing",
		id + "channels: [{id: 1, carries: ethernet, send_key_file: k, check_counter: true}]": "checks no tags",
		id + "tdd: {gap: 20s}, arq: {timeout: 12s}":                                          "shorten tdd.gap",
		id + "tdd: {min_window: 6s}":                                                         "exceeds max_window",
		id + "channels: [{id: 4, carries: ethernet}]":                                        "0 to 3",
		id + "channels: [{id: 1, carries: ethernet}, {id: 1, carries: packets}]":             "twice",
		id + "channels: [{id: 0, carries: packets}]":                                         "carries: ethernet",
		id + "channels: [{id: 1, carries: ethernet, authenticate: true}]":                    "set key_file",
		id + "key_file: k, channels: [{id: 1, carries: ethernet, authenticate: false}]":      "protect nothing",
	} {
		document := must(config.Parse("test.yaml", []byte("{"+settings+"}")))
		link := session.Link{RateBps: nominalBps, Sends: true, Receives: true, Interface: session.Ethernet}
		configure(document.Root(), link).Shape()
		if err := document.Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("{%s} gave %v, want %q", settings, err, want)
		}
	}
}

func TestTurnaroundIsLeftOutBetweenFastRadios(t *testing.T) {
	for settings, want := range map[string]time.Duration{
		"": defaultTurnaround, "format: fs1p": defaultTurnaround, "tdd: {tail: 15ms}": 0, "tdd: {tail: 15ms, turnaround: 1s}": time.Second,
	} {
		if got := connect(t, 1, settings).A.Plan.(*plan).timing.Turnaround; got != want {
			t.Errorf("{%s} gave %v", settings, got)
		}
	}
}
