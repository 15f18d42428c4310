package sdls

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"slices"
	"time"

	"spacegw/linkmgr/internal/keyfile"
	"spacegw/linkmgr/internal/session"
)

// failuresToWarn is the run of refused frames that points at the configuration.
const failuresToWarn = 3

var remedies = map[string]string{
	DropTooShort:   "frames are too short to be secured; check that the far end has `security` on this channel",
	DropUnknownSPI: "frames have another SPI; check `spi`, and that the far end has `security` on this channel",
	DropAuthFailed: "frames fail authentication; check that receive_key_file holds the far end's sending key, " +
		"and that `mode`, `mask` and `iv_bytes` agree",
	DropReplayed:     "frames are replays; if the far end has lost its IV counter, change its sending key at both ends",
	DropBeyondWindow: "the far end's IVs have jumped past replay_window; raise it, or set it to 0",
}

// Keyring holds the associations of one session and their counters. Channels that
// send with one key draw on one supply of IVs, and the store keeps other links and
// processes away from it.
type Keyring struct {
	env          session.Env
	associations []*Association
	supplies     map[string]*ivSupply // by key ID
	receiveKeys  map[string]bool
	exposed      []string
}

// NewKeyring returns an empty keyring, which costs nothing to drive.
func NewKeyring(env session.Env) *Keyring {
	return &Keyring{env: env, supplies: map[string]*ivSupply{}, receiveKeys: map[string]bool{}}
}

// Associate reads a channel's keys and counters. standardMask is that of the frame
// format. A failing store is no error here, since it may recover: see Refusal.
func (k *Keyring) Associate(settings *Settings, channel int, standardMask []byte) (*Association, error) {
	a := &Association{settings: settings, channel: channel, standardMask: standardMask}
	err := k.prepareReceiving(a)
	if err == nil {
		err = k.prepareSending(a)
	}
	if err != nil {
		return nil, fmt.Errorf("channel %d: %w", channel, err)
	}
	k.associations = append(k.associations, a)
	return a, nil
}

func (k *Keyring) prepareReceiving(a *Association) error {
	s := a.settings
	if !s.receiveKey.Given() {
		return nil
	}
	opener, id, err := k.readKey(s.receiveKey, s.ivBytes)
	if err != nil {
		return err
	}
	if k.supplies[id] != nil {
		return fmt.Errorf("the key in %s is also used for sending; %s", s.receiveKey, keyPerDirection)
	}
	a.opener, k.receiveKeys[id] = opener, true
	if s.antiReplay {
		name := fmt.Sprintf("sdls-receive-%s-vc%d", id, a.channel)
		a.guard = &replayGuard{
			window: s.replayWindow, interval: s.replaySaveInterval,
			low:  storedCounter{store: k.env.Store, name: name},
			high: storedCounter{store: k.env.Store, name: name + "-high"},
		}
		a.guard.err = a.guard.load()
	}
	return nil
}

func (k *Keyring) prepareSending(a *Association) error {
	s := a.settings
	if !s.sendKey.Given() {
		return nil
	}
	sealer, id, err := k.readKey(s.sendKey, s.ivBytes)
	if err != nil {
		return err
	}
	if k.receiveKeys[id] {
		return fmt.Errorf("the key in %s is also used for receiving; %s", s.sendKey, keyPerDirection)
	}
	if k.supplies[id] == nil {
		k.supplies[id] = &ivSupply{stored: storedCounter{store: k.env.Store, name: "sdls-send-" + id}, block: s.reserveIVs}
	}
	first := clockSerial()
	if s.firstIV != nil {
		first = *s.firstIV
	}
	a.sealer, a.ivs, a.ivHigh = sealer, k.supplies[id], first.high
	a.ivs.next = max(a.ivs.next, first.low)
	a.ivs.ready(k.env.Start)
	return nil
}

// clockSerial is a second defence, for a state_dir that was lost or restored from a
// backup: no link sends a frame a nanosecond, so the clock is past every IV used.
// It is the wall clock, because the session's time in `encode` is that of its input.
func clockSerial() serial {
	return serial{low: uint64(max(time.Since(time.Unix(0, 0)), 1))}
}

func (k *Keyring) readKey(file keyfile.File, ivBytes int) (aead cipher.AEAD, id string, err error) {
	key, err := file.Read(keyBytes, keyBytes)
	if err != nil {
		return nil, "", err
	}
	if file.Exposed() && !slices.Contains(k.exposed, file.String()) {
		k.exposed = append(k.exposed, file.String())
	}
	block, err := aes.NewCipher(key.Bytes())
	if err != nil {
		return nil, "", err
	}
	aead, err = cipher.NewGCMWithNonceSize(block, ivBytes)
	return aead, key.ID(), err
}

// Advance saves what is due, and tries a failed store again.
func (k *Keyring) Advance(now time.Time) {
	for _, a := range k.associations {
		if a.ivs != nil && a.ivs.err != nil {
			a.ivs.ready(now)
		}
		if a.guard != nil {
			a.guard.advance(now)
		}
	}
}

// Deadline is when Advance next has work. Zero is never.
func (k *Keyring) Deadline() (deadline time.Time) {
	for _, a := range k.associations {
		if a.ivs != nil {
			deadline = session.Earliest(deadline, a.ivs.retryAt)
		}
		if a.guard != nil && a.guard.unsaved {
			deadline = session.Earliest(deadline, a.guard.saveFrom)
		}
	}
	return deadline
}

// Flush saves the anti-replay counters now, for a session that may be ending.
func (k *Keyring) Flush() {
	for _, a := range k.associations {
		if a.guard != nil {
			a.guard.flush()
		}
	}
}

// Refusal says why a channel does not send, or is nil. It is cheap while it is nil.
func (k *Keyring) Refusal() error {
	for _, a := range k.associations {
		if a.ivs != nil && a.ivs.err != nil {
			return fmt.Errorf("channel %d sends nothing, because it cannot reserve IVs: %w", a.channel, a.ivs.err)
		}
	}
	return nil
}

// Warnings lists what an operator should put right, the Refusal among it.
func (k *Keyring) Warnings() (warnings []string) {
	if err := k.Refusal(); err != nil {
		warnings = append(warnings, err.Error())
	}
	for _, a := range k.associations {
		if a.failures >= failuresToWarn {
			warnings = append(warnings, fmt.Sprintf("channel %d: %s", a.channel, remedies[a.failure]))
		}
		if a.guard != nil && a.guard.err != nil {
			warnings = append(warnings, fmt.Sprintf("channel %d: anti-replay does not outlast a restart: %v", a.channel, a.guard.err))
		}
	}
	for _, file := range k.exposed {
		warnings = append(warnings, fmt.Sprintf("every user can read the key file %s; chmod 600 it", file))
	}
	return warnings
}
