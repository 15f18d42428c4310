package sdls

import (
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
	"spacegw/internal/config"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/store"
)

var (
	start      = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)
	testHeader = []byte{0xCA, 0xBC, 0xD0, 0x20, 0x00, 0x2D, 0x01, 0x07}
	keyA, keyB = bytes.Repeat([]byte{0xA1}, keyBytes), bytes.Repeat([]byte{0xB2}, keyBytes)
)

func keyFile(t testing.TB, key []byte) string {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(hex.EncodeToString(key)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func parseSettings(link session.Link, yaml string) (*Settings, error) {
	document, err := config.Parse("test.yaml", []byte("security: {"+yaml+"}"))
	if err != nil {
		return nil, err
	}
	return Configure(document.Root().Section("security"), link), document.Err()
}

// settingsOf has a direction for each key that is not nil.
func settingsOf(t testing.TB, sendKey, receiveKey []byte, yaml string) *Settings {
	t.Helper()
	settings, err := parseSettings(session.Link{Sends: sendKey != nil, Receives: receiveKey != nil},
		fmt.Sprintf("send_key_file: %q, receive_key_file: %q, %s", keyFile(t, sendKey), keyFile(t, receiveKey), yaml))
	if err != nil {
		t.Fatal(err)
	}
	return settings
}

// end is a keyring with one channel.
type end struct {
	*Association
	ring *Keyring
}

func newEnd(t testing.TB, state session.Store, settings *Settings) end {
	t.Helper()
	ring := NewKeyring(session.Env{Store: state, Start: start})
	a, err := ring.Associate(settings, 1, USLPMask)
	if err != nil {
		t.Fatal(err)
	}
	return end{a, ring}
}

func newPair(t testing.TB, yaml string) (sender, receiver end) {
	return newEnd(t, store.NewMemory(), settingsOf(t, keyA, nil, yaml)), newEnd(t, store.NewMemory(), settingsOf(t, nil, keyA, yaml))
}

// send returns nil if the association refuses.
func (a *Association) send(now time.Time, data string) []byte {
	if !a.Ready(now) {
		return nil
	}
	frame := slices.Concat(testHeader, make([]byte, a.settings.HeaderBytes()), []byte(data), make([]byte, TrailerBytes))
	a.Seal(frame, len(testHeader))
	return frame
}

func (a *Association) receive(now time.Time, frame []byte) (drop string) {
	if _, drop = a.Open(frame, len(testHeader)); drop == "" {
		a.Accept(now)
	}
	return drop
}

func TestVectors(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		Frames []struct {
			Name, Origin                  string
			Type                          string `json:"frame_type"`
			Key, IV, Mask, Plaintext, Hex testenv.Hex
			SPI                           int
			HeaderAt                      int `json:"sec_header_offset"`
			OCFBytes                      int `json:"ocf_len"`
			FECFBytes                     int `json:"fecf_len"`
		}
	}](t, "ccsds/sdls.json")
	checked := 0
	for _, v := range vectors.Frames {
		if v.Type == "tc" { // these leave half of the IV unsent
			continue
		}
		masks := []string{hex.EncodeToString(v.Mask)}
		if strings.HasPrefix(v.Origin, "Yamcs") {
			masks = append(masks, "standard")
		} else if strings.HasPrefix(v.Origin, "astro") {
			masks = append(masks, "full")
		}
		want := v.Hex[:len(v.Hex)-v.OCFBytes-v.FECFBytes]
		for _, mask := range masks {
			yaml := fmt.Sprintf("spi: %d, iv_bytes: %d, first_iv: '%x', mask: '%s'", v.SPI, len(v.IV), []byte(v.IV), mask)
			sender, receiver := newEnd(t, store.NewMemory(), settingsOf(t, v.Key, nil, yaml)), newEnd(t, store.NewMemory(), settingsOf(t, nil, v.Key, yaml))
			if v.Type == "aos" {
				sender.standardMask, receiver.standardMask = AOSMask, AOSMask
			}
			if data, drop := receiver.Open(want, v.HeaderAt); drop != "" || !bytes.Equal(data, v.Plaintext) {
				t.Errorf("%s, mask %s: opened as %x, drop %q", v.Name, mask, data, drop)
			}
			frame := slices.Concat(want[:v.HeaderAt], make([]byte, sender.settings.HeaderBytes()), v.Plaintext, make([]byte, TrailerBytes))
			if sender.Seal(frame, v.HeaderAt); !bytes.Equal(frame, want) {
				t.Errorf("%s, mask %s: sealed as %x", v.Name, mask, frame)
			}
			checked++
		}
	}
	if checked != 14 {
		t.Errorf("checked %d frames and masks", checked)
	}
}

func TestAuthenticationAloneIsGMACOverHeadersAndData(t *testing.T) {
	sender, _ := newPair(t, "mode: authenticate, first_iv: '0102030405060708090a0b0c'")
	iv := testenv.Unhex(t, "0102030405060708090a0b0c")
	block, _ := aes.NewCipher(keyA)
	gcm, _ := cipher.NewGCM(block)
	tag := gcm.Seal(nil, iv, nil, slices.Concat(testHeader, []byte{0, 1}, make([]byte, 12), []byte("in the clear")))
	if got, want := sender.send(start, "in the clear"), slices.Concat(testHeader, []byte{0, 1}, iv, []byte("in the clear"), tag); !bytes.Equal(got, want) {
		t.Errorf("sealed as %x, want %x", got, want)
	}
}

func TestEveryAlteredBitAndEveryCutIsRefused(t *testing.T) {
	for _, yaml := range []string{"mode: encrypt", "mode: authenticate", "iv_bytes: 16"} {
		sender, receiver := newPair(t, yaml)
		frame := sender.send(start, "open the valve")
		for bit := range 8 * len(frame) {
			altered := slices.Clone(frame)
			altered[bit/8] ^= 0x80 >> (bit % 8)
			if receiver.receive(start, altered) == "" || receiver.receive(start, frame[:bit/8]) == "" {
				t.Fatalf("%s: accepted a change or cut at bit %d", yaml, bit)
			}
		}
		before := slices.Clone(frame)
		if data, drop := receiver.Open(frame, len(testHeader)); string(data) != "open the valve" || !bytes.Equal(frame, before) {
			t.Errorf("%s: the true frame, after the forgeries: %q, drop %q", yaml, data, drop)
		}
	}
}

func TestAWrongKeyIsExplained(t *testing.T) {
	sender, receiver := newPair(t, "")
	stranger := newEnd(t, store.NewMemory(), settingsOf(t, keyB, nil, ""))
	for range failuresToWarn {
		if drop := receiver.receive(start, stranger.send(start, "x")); drop != DropAuthFailed {
			t.Fatalf("drop %q", drop)
		}
	}
	if warnings := receiver.ring.Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0], "receive_key_file") {
		t.Errorf("warnings %q", warnings)
	}
	if drop := receiver.receive(start, sender.send(start, "x")); drop != "" || receiver.ring.Warnings() != nil {
		t.Errorf("after a good frame: drop %q, warnings %q", drop, receiver.ring.Warnings())
	}
}

func TestOnlyRisingIVsWithinTheWindowPass(t *testing.T) {
	sending := settingsOf(t, keyA, nil, "")
	receiving := []*Settings{settingsOf(t, nil, keyA, ""), settingsOf(t, nil, keyA, "replay_window: 5")}
	sender := newEnd(t, store.NewMemory(), sending)
	var frames [][]byte
	for range 20 {
		frames = append(frames, sender.send(start, "x"))
	}
	testenv.Property(t, func(r *rapid.T) {
		settings := rapid.SampledFrom(receiving).Draw(r, "settings")
		receiver, last := newEnd(t, store.NewMemory(), settings), -1
		for _, i := range rapid.SliceOf(rapid.IntRange(0, len(frames)-1)).Draw(r, "order") {
			want := ""
			switch {
			case i <= last:
				want = DropReplayed
			case last >= 0 && i-last > cmp.Or(int(settings.replayWindow), len(frames)):
				want = DropBeyondWindow
			default:
				last = i
			}
			if drop := receiver.receive(start, frames[i]); drop != want {
				r.Fatalf("frame %d: drop %q, want %q", i, drop, want)
			}
		}
	})
}

func TestTheWindowSpansACarryInTheIV(t *testing.T) {
	guard := replayGuard{window: 5, started: true, last: serial{7, 1<<64 - 2}}
	for iv, want := range map[serial]string{{8, 3}: "", {8, 4}: DropBeyondWindow, {9, 1}: DropBeyondWindow, {6, 1<<64 - 1}: DropReplayed} {
		if drop := guard.check(iv); drop != want {
			t.Errorf("%v: drop %q, want %q", iv, drop, want)
		}
	}
}

func TestAPeerMayRepeatADiscardedFrameByteForByte(t *testing.T) {
	sender, receiver := newPair(t, "")
	lost, behindGap := sender.send(start, "0"), sender.send(start, "1")
	receiver.Open(behindGap, len(testHeader))
	if drops := receiver.receive(start, lost) + receiver.receive(start, behindGap); drops != "" {
		t.Error(drops)
	}
}

func TestAntiReplayCanBeSwitchedOff(t *testing.T) {
	sender, receiver := newPair(t, "anti_replay: false")
	frame := sender.send(start, "x")
	if drops := receiver.receive(start, frame) + receiver.receive(start, frame); drops != "" {
		t.Error(drops)
	}
}

func TestSettingsAreChecked(t *testing.T) {
	const keys = "send_key_file: a, receive_key_file: b, "
	for yaml, want := range map[string]string{
		"send_key_file: a":                        "receive_key_file",
		"send_key_file: '', receive_key_file: b":  "send_key_file",
		"send_key_file: a, receive_key_file: ./a": "a key of its own",
		keys + "spi: 0":                           "spi",
		keys + "mask: most":                       "full, standard",
		keys + "first_iv: '01'":                   "first_iv",
		keys + "mode: none":                       "authenticate",
	} {
		if _, err := parseSettings(session.Link{Sends: true, Receives: true}, yaml); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: %v", yaml, err)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	for _, yaml := range []string{"mode: encrypt", "mode: authenticate"} {
		sender, receiver := newPair(t, yaml)
		frame := make([]byte, 1500)
		if n := testing.AllocsPerRun(100, func() {
			sender.Ready(start)
			sender.Seal(frame, len(testHeader))
			if receiver.receive(start, frame) != "" {
				t.Fatal("refused")
			}
			receiver.ring.Advance(start)
		}); n != 0 {
			t.Errorf("%s: %v allocations a frame", yaml, n)
		}
	}
}

func FuzzOpen(f *testing.F) {
	sender, receiver := newPair(f, "first_iv: '000000000000000000000001'")
	genuine := sender.send(start, "x")
	f.Add(genuine, uint8(len(testHeader)))
	f.Fuzz(func(t *testing.T, frame []byte, headerAt uint8) {
		if _, drop := receiver.Open(frame, int(headerAt)); drop == "" && !bytes.Equal(frame, genuine) {
			t.Errorf("accepted %x", frame)
		}
	})
}

func FuzzSettings(f *testing.F) {
	f.Add("send_key_file: a, mask: '00 3f', iv_bytes: 13, first_iv: '00000000000000000000000001'")
	f.Fuzz(func(t *testing.T, yaml string) {
		if s, err := parseSettings(session.Link{Sends: true}, yaml); err == nil && s != nil && !s.sendKey.Given() {
			t.Errorf("no key, yet %s", s)
		}
	})
}
