package skylink

import (
	"crypto/sha256"
	"fmt"
	"log/slog"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/session"
)

const (
	leastKeyBytes, mostKeyBytes = 8, 64
	// reserve is how many frames one write to the disk covers. A restart skips up to
	// that many counter values, which the flown jump limit of 24 allows.
	reserve = 16
	// resetLead is how far past the expected value a counter reset points.
	resetLead = 3
	// stopSigning, as a counter reset, tells a flown radio to send without tags.
	stopSigning = 65010
)

// counter is a frame counter: the next value to send, or the next one expected.
// If it is kept in a store, the value there is never behind it.
type counter struct {
	next  uint16
	known bool // it has been set, now or before a restart

	keeper *keeper
	disk   session.Counter // nil if it is not kept
	saved  uint16
	margin int // how far ahead to save
}

func countersApart(from, to uint16) int {
	return (int(to) - int(from) + 2*skylink.CounterPeriod) % skylink.CounterPeriod
}

func counterAfter(value uint16, n int) uint16 {
	return uint16((int(value) + n) % skylink.CounterPeriod)
}

// use records that a value has been sent or accepted. Call it before acting on the frame.
func (c *counter) use(value uint16) {
	c.next = counterAfter(value, 1)
	if c.disk != nil && (!c.known || countersApart(c.next, c.saved) > c.margin) {
		// After a failure the link goes on: a full disk must not cut off a satellite.
		c.saved = counterAfter(c.next, c.margin)
		c.keeper.note(c.disk.Save(uint64(c.saved) + 1)) // 0 means that nothing was saved
	}
	c.known = true
}

// keeper opens the counters of one key and one station.
type keeper struct {
	store  session.Store
	prefix string
	log    *slog.Logger
	fault  error // of the last write
}

func newKeeper(env session.Env, keyID, owner string) *keeper {
	digest := sha256.Sum256([]byte(owner))
	return &keeper{store: env.Store, prefix: fmt.Sprintf("skylink-%s-%x-", keyID, digest[:4]), log: env.Log}
}

func (k *keeper) open(name string, margin int) (counter, error) {
	disk, saved, err := k.store.Open(k.prefix + name)
	if err != nil {
		return counter{}, err
	}
	c := counter{keeper: k, disk: disk, margin: margin, known: saved > 0}
	if c.known {
		c.next = uint16((saved - 1) % skylink.CounterPeriod)
		c.saved = c.next
	}
	return c, nil
}

func (k *keeper) note(err error) {
	if err != nil && k.fault == nil {
		k.log.Error("frame counters cannot be saved; after a restart, old frames could be replayed", "error", err)
	}
	k.fault = err
}

// A refusal is why a whole frame was not accepted.
type refusal struct{ drop, advice string }

var (
	missingTag = &refusal{"missing_tag", "the far end does not sign its frames; give both ends the same skylink.key_file"}
	badTag     = &refusal{"bad_tag", "frames fail authentication; give both ends the same skylink.key_file"}
	badCounter = &refusal{"bad_counter", "frames have a good tag but an unexpected counter: they are replays, or the far end " +
		"has yet to obey a counter reset. If it cannot hear this end, set check_counter to false on the channel"}
	ownIdentity  = &refusal{"own_identity", "frames carry this end's identity; the modem echoes, or both ends have the same skylink.identity"}
	otherStation = &refusal{"other_station", "frames come from another station than skylink.peer"}
	otherFormat  = &refusal{"other_format", "frames have the other of Skylink's two layouts; check skylink.format"}
	notSkylink   = &refusal{"not_skylink", "frames arrive whole, but are not Skylink frames; check what the far end sends, and the link's layer"}
)
