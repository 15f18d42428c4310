package sdls

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/store"
)

// fromOne keeps the clock from hiding a fault in the stored counter.
const fromOne = "first_iv: '000000000000000000000001', reserve_ivs: 3, "

var errDiskFull = errors.New("no space left on device")

func ivOf(frame []byte) serial { return readSerial(frame[len(testHeader)+spiBytes:][:leastIVBytes]) }

func TestIVsOnlyRiseThroughCrashesAndFullDisks(t *testing.T) {
	settings := settingsOf(t, keyA, nil, fromOne)
	testenv.Property(t, func(r *rapid.T) {
		state, now, last := store.NewMemory(), start, serial{}
		var channels [2]*Association
		restart := func(*rapid.T) {
			first := newEnd(t, state, settings)
			second, err := first.ring.Associate(settings, 2, USLPMask)
			if err != nil {
				r.Fatal(err)
			}
			channels = [2]*Association{first.Association, second}
		}
		restart(r)
		r.Repeat(map[string]func(*rapid.T){
			"restart": restart,
			"fill":    func(*rapid.T) { state.Fault = errDiskFull },
			"free":    func(*rapid.T) { state.Fault = nil },
			"send": func(r *rapid.T) {
				for range rapid.IntRange(1, 5).Draw(r, "frames") {
					now = now.Add(retryInterval)
					frame := channels[rapid.IntRange(0, 1).Draw(r, "channel")].send(now, "x")
					switch {
					case frame == nil && state.Fault == nil:
						r.Fatal("refused with a good disk")
					case frame != nil && !ivOf(frame).after(last):
						r.Fatalf("IV %v after %v", ivOf(frame), last)
					case frame != nil:
						last = ivOf(frame)
					}
				}
			},
		})
	})
}

func TestARefusalSaysWhyAndEndsByItself(t *testing.T) {
	state := store.NewMemory()
	state.Fault = errDiskFull
	sender := newEnd(t, state, settingsOf(t, keyA, nil, ""))
	if sender.Ready(start) || !errors.Is(sender.ring.Refusal(), errDiskFull) || !sender.Status().Refusing {
		t.Fatalf("refusal: %v", sender.ring.Refusal())
	}
	state.Fault = nil
	sender.ring.Advance(sender.ring.Deadline())
	if err := sender.ring.Refusal(); err != nil || !sender.ring.Deadline().IsZero() {
		t.Errorf("after space was freed: %v", err)
	}
}

func TestASecondLinkCannotSendWithTheSameKey(t *testing.T) {
	directory, settings := t.TempDir(), settingsOf(t, keyA, nil, fromOne)
	one, other := store.NewDirectory(directory), store.NewDirectory(directory)
	defer other.Close()
	used := ivOf(newEnd(t, one, settings).send(start, "x"))
	second := newEnd(t, other, settings)
	if second.Ready(start) || !strings.Contains(fmt.Sprint(second.ring.Refusal()), "another link") {
		t.Fatalf("refusal: %v", second.ring.Refusal())
	}
	one.Close()
	if iv := ivOf(second.send(start.Add(retryInterval), "x")); !iv.after(used) {
		t.Errorf("IV %v after %v", iv, used)
	}
}

func TestADamagedCounterStopsSending(t *testing.T) {
	directory, settings := t.TempDir(), settingsOf(t, keyA, nil, "")
	state := store.NewDirectory(directory)
	defer state.Close()
	newEnd(t, state, settings)
	state.Close()
	files, _ := filepath.Glob(filepath.Join(directory, "sdls-send-*.json"))
	if len(files) != 1 || os.WriteFile(files[0], []byte("{}"), 0o600) != nil {
		t.Fatalf("counters: %q", files)
	}
	if sender := newEnd(t, state, settings); sender.Ready(start) || !strings.Contains(fmt.Sprint(sender.ring.Refusal()), "damaged") {
		t.Errorf("refusal: %v", sender.ring.Refusal())
	}
}

func TestTheClockCoversALostStateDirectory(t *testing.T) {
	before := ivOf(newEnd(t, store.NewMemory(), settingsOf(t, keyA, nil, "")).send(start, "x"))
	if after := ivOf(newEnd(t, store.NewMemory(), settingsOf(t, keyA, nil, "")).send(start, "x")); !after.after(before) {
		t.Errorf("IV %v after %v", after, before)
	}
}

func TestTheCounterNeverWraps(t *testing.T) {
	sender, _ := newPair(t, "first_iv: '00000000fffffffffffffffb', reserve_ivs: 2")
	sent := 0
	for sent < 10 && sender.send(start, "x") != nil {
		sent++
	}
	if sent != 4 || !strings.Contains(fmt.Sprint(sender.ring.Refusal()), "used up") {
		t.Errorf("sent %d, then %v", sent, sender.ring.Refusal())
	}
}

func TestOneKeyCannotServeBothDirections(t *testing.T) {
	for _, channels := range [][]*Settings{
		{settingsOf(t, keyA, keyA, "")},
		{settingsOf(t, keyA, keyB, ""), settingsOf(t, keyB, keyA, "")},
	} {
		ring := NewKeyring(session.Env{Store: store.NewMemory()})
		var err error
		for channel, settings := range channels {
			_, err = ring.Associate(settings, channel, USLPMask)
		}
		if !strings.Contains(fmt.Sprint(err), "a key of its own") {
			t.Errorf("%d channels: %v", len(channels), err)
		}
	}
}

func TestAntiReplayAcrossARestart(t *testing.T) {
	for name, c := range map[string]struct {
		yaml       string
		ending     func(*Keyring)
		secondDrop string
	}{
		"a crash forgets the last seconds": {"", func(*Keyring) {}, ""},
		"a crash after a pause":            {"", func(k *Keyring) { k.Advance(k.Deadline()) }, DropReplayed},
		"a clean stop":                     {"", (*Keyring).Flush, DropReplayed},
		"saving every frame":               {"replay_save_interval: 0s", func(*Keyring) {}, DropReplayed},
	} {
		sender, _ := newPair(t, "first_iv: '0102030405060708090a0b0c'")
		state, settings := store.NewMemory(), settingsOf(t, nil, keyA, c.yaml)
		receiver := newEnd(t, state, settings)
		first, second := sender.send(start, "1"), sender.send(start, "2")
		receiver.receive(start, first)
		receiver.receive(start.Add(time.Second), second)
		c.ending(receiver.ring)
		receiver = newEnd(t, state, settings)
		got := [3]string{receiver.receive(start, first), receiver.receive(start, second), receiver.receive(start, sender.send(start, "3"))}
		if want := [3]string{DropReplayed, c.secondDrop, ""}; got != want {
			t.Errorf("%s: drops %q, want %q", name, got, want)
		}
	}
}

func TestAFullDiskDoesNotStopReception(t *testing.T) {
	sender, _ := newPair(t, "")
	state := store.NewMemory()
	state.Fault = errDiskFull
	receiver, frame := newEnd(t, state, settingsOf(t, nil, keyA, "")), sender.send(start, "x")
	if receiver.receive(start, frame) != "" || receiver.receive(start, frame) != DropReplayed || len(receiver.ring.Warnings()) != 1 {
		t.Fatalf("warnings %q", receiver.ring.Warnings())
	}
	state.Fault = nil
	if receiver.ring.Advance(receiver.ring.Deadline()); receiver.ring.Warnings() != nil {
		t.Errorf("after space was freed: %q", receiver.ring.Warnings())
	}
}
