package sdls

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/keyfile"
	"spacegw/linkmgr/internal/session"
)

type mode string

const (
	encrypt      mode = "encrypt"
	authenticate mode = "authenticate"
)

// The masks of `mask: standard`, as far as they are not zero. They cover the
// virtual channel, and USLP's and TC's also the MAP.
var (
	USLPMask  = []byte{0x00, 0x00, 0x07, 0xFE}
	AOSMask   = []byte{0x00, 0x3F}
	NGSLPMask = []byte{0x00, 0x00, 0x00, 0xFC}
	TMMask    = []byte{0x00, 0x0E}
	TCMask    = []byte{0x00, 0x00, 0xFC, 0x00, 0x00, 0xFF}
)

// maskSetting is `mask`. Its zero value is the full mask.
type maskSetting struct {
	standard bool
	custom   []byte
}

func parseMask(text string) (maskSetting, error) {
	switch strings.ToLower(text) {
	case "full":
		return maskSetting{}, nil
	case "standard":
		return maskSetting{standard: true}, nil
	}
	custom, err := hex.DecodeString(strings.TrimPrefix(strings.Join(strings.Fields(text), ""), "0x"))
	if err != nil || len(custom) == 0 {
		return maskSetting{}, errors.New("write full, standard, or the mask's bytes in hexadecimal from the start of the frame")
	}
	return maskSetting{custom: custom}, nil
}

// Settings is a channel's `security` section.
type Settings struct {
	mode                mode
	sendKey, receiveKey keyfile.File // zero for a direction that the link does not have
	sendSPI, receiveSPI spi
	mask                maskSetting
	ivBytes             int
	firstIV             *serial // nil: count from the clock
	reserveIVs          uint64
	antiReplay          bool
	replayWindow        uint64 // 0: any step forward
	replaySaveInterval  time.Duration
}

// Configure reads a channel's `security` section, and returns nil if there is none.
// It touches no file.
func Configure(section *config.Section, link session.Link) *Settings {
	if !section.Present() {
		return nil
	}
	const leastSPI, mostSPI = 1, 0xFFFE
	both := section.Int("spi", leastSPI, leastSPI, mostSPI)
	s := &Settings{
		mode:               config.Choice(section, "mode", encrypt, encrypt, authenticate),
		sendKey:            keyfile.Configure(section, "send_key_file"),
		receiveKey:         keyfile.Configure(section, "receive_key_file"),
		sendSPI:            spi(section.Int("send_spi", both, leastSPI, mostSPI)),
		receiveSPI:         spi(section.Int("receive_spi", both, leastSPI, mostSPI)),
		mask:               config.Value(section, "mask", maskSetting{}, parseMask),
		ivBytes:            section.Int("iv_bytes", leastIVBytes, leastIVBytes, mostIVBytes),
		reserveIVs:         uint64(section.Int64("reserve_ivs", 1<<24, 1, 1<<32)),
		antiReplay:         section.Bool("anti_replay", true),
		replayWindow:       uint64(section.Int64("replay_window", 0, 0, math.MaxInt64)),
		replaySaveInterval: section.Duration("replay_save_interval", 5*time.Second, 0, 24*time.Hour),
	}
	if iv := section.Hex("first_iv", nil, s.ivBytes, s.ivBytes); len(iv) == s.ivBytes {
		s.firstIV = new(readSerial(iv))
	}
	requireKey(section, "send_key_file", &s.sendKey, link.Sends && link.Mode != session.Decoding)
	requireKey(section, "receive_key_file", &s.receiveKey, link.Receives && link.Mode != session.Encoding)
	s.CheckAgainst(section, s)
	return s
}

// CheckAgainst refuses a receiving key that is in the file of a sending one. section is that of s.
func (s *Settings) CheckAgainst(section *config.Section, sending *Settings) {
	if s.receiveKey.Given() && s.receiveKey == sending.sendKey {
		section.Errorf("receive_key_file", "this is also send_key_file; %s", keyPerDirection)
	}
}

const keyPerDirection = "each direction needs a key of its own, or both ends would use the same IVs"

// requireKey forgets the key of a direction that the settings do not serve.
func requireKey(section *config.Section, setting string, file *keyfile.File, needed bool) {
	if !needed {
		*file = keyfile.File{}
		return
	}
	section.Require(setting, "the path of a file that holds 64 hexadecimal digits, or credential:NAME")
	if section.Has(setting) && section.Text(setting, "") == "" {
		section.Errorf(setting, "give the path of a key file, or credential:NAME")
	}
}

// HeaderBytes is the length of the security header.
func (s *Settings) HeaderBytes() int { return spiBytes + s.ivBytes }

// Files lists the key files, for session.Shape.
func (s *Settings) Files() []string { return append(s.sendKey.Paths(), s.receiveKey.Paths()...) }

// String describes the protection, for `check`.
func (s *Settings) String() string {
	what := "encrypted and authenticated"
	if s.mode == authenticate {
		what = "authenticated, not encrypted"
	}
	if !s.antiReplay {
		what += ", open to replay"
	}
	return fmt.Sprintf("AES-256-GCM, %s, %d bytes a frame", what, s.HeaderBytes()+TrailerBytes)
}
