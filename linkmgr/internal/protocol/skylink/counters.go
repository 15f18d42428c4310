package skylink

import (
	"crypto/sha256"
	"fmt"
	"log/slog"
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/session"
)

const (
	// reserve is how many frames one write to the disk covers. A kill skips up to
	// that many counter values, which the flown jump limit of 24 allows.
	reserve = 16
	// resetLead is how far past the expected value a counter reset points.
	resetLead = 3
	// stopSigning, as a counter reset, tells a Foresail-1 radio to send without tags.
	stopSigning = 65010
)

// counterPeriod is where frame counters wrap.
type counterPeriod int

// distance is how far to lies ahead of from.
func (p counterPeriod) distance(from, to uint16) int {
	return (int(to) - int(from) + 2*int(p)) % int(p)
}

func (p counterPeriod) add(value uint16, n int) uint16 { return uint16((int(value) + n) % int(p)) }

// counter is a frame counter: the next value to send, or the next one expected.
// If it is kept in a store, the value there is never behind it.
type counter struct {
	period counterPeriod
	next   uint16
	known  bool // it has been set, now or before a restart

	keeper *keeper
	disk   session.Counter // nil if it is not kept
	saved  uint16
	margin int // how far ahead to save
}

// admits reports whether a value is new. A maxJump of 0 admits a first value, and then the half
// of the cycle that lies ahead: a satellite goes on counting between passes.
func (c *counter) admits(value uint16, maxJump int) bool {
	jump := c.period.distance(c.next, value)
	return int(value) < int(c.period) && (jump <= maxJump || maxJump == 0 && (!c.known || jump < int(c.period)/2))
}

// use records that a value has been sent or accepted. Call it before acting on the frame.
func (c *counter) use(value uint16) {
	c.next = c.period.add(value, 1)
	if c.disk != nil && (!c.known || c.period.distance(c.next, c.saved) > c.margin) {
		c.save(c.period.add(c.next, c.margin))
	}
	c.known = true
}

// settle gives the reserve back, so that a restart skips nothing.
func (c *counter) settle() {
	if c.disk != nil && c.known && c.saved != c.next {
		c.save(c.next)
	}
}

// save lets the link go on after a failure: a full disk must not cut off a satellite.
func (c *counter) save(value uint16) {
	c.saved = value
	c.keeper.note(c.disk.Save(uint64(value) + 1)) // 0 means that nothing was saved
}

// keeper opens the counters of one station.
type keeper struct {
	store  session.Store
	owner  [sha256.Size]byte
	period counterPeriod
	log    *slog.Logger
	fault  error // of the last write
}

func newKeeper(env session.Env, owner string, period counterPeriod) *keeper {
	return &keeper{store: env.Store, owner: sha256.Sum256([]byte(owner)), period: period, log: env.Log}
}

func (k *keeper) open(keyID, name string, margin int) (counter, error) {
	disk, saved, err := k.store.Open(fmt.Sprintf("skylink-%s-%x-%s", keyID, k.owner[:4], name))
	if err != nil {
		return counter{period: k.period}, err
	}
	c := counter{period: k.period, keeper: k, disk: disk, margin: margin, known: saved > 0}
	if c.known {
		c.next = uint16((saved - 1) % uint64(k.period))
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

// frameOrder follows one sender's counter on one channel, whether that is signed or not.
type frameOrder struct {
	follower framecount.Follower
	sender   []byte
	counter  uint16 // of the latest frame that was taken
	position uint64 // the same, unwrapped
	takenAt  time.Duration
}

// observe judges a frame. now is the station's running time.
func (o *frameOrder) observe(p *plan, now time.Duration, f *skylink.Frame, data []byte) framecount.Step {
	const positionBits = 56
	if string(f.Identity) != string(o.sender) {
		*o = frameOrder{sender: append(o.sender[:0], f.Identity...), counter: f.Counter, position: 1 << (positionBits - 1), takenAt: now}
	}
	// Only a short step across zero is a wrap. A long one back is a restart.
	step, period := int(f.Counter)-int(o.counter), int(p.counters)
	if step < framecount.Depth-period {
		step += period
	} else if step > period-framecount.Depth {
		step -= period
	}
	position := o.position + uint64(step)
	o.follower.FrameTime = p.timing.LongestFrame
	result := o.follower.Observe(now, position, positionBits, framecount.Fingerprint(data))
	if result.DropReason() == "" {
		mayHaveCycled := result.Missing > 0 && now-o.takenAt >= time.Duration(period)*p.receivedAirtime(0)
		result.Unmeasured = result.Unmeasured || mayHaveCycled
		o.counter, o.position, o.takenAt = f.Counter, position, now
	}
	return result
}

// A refusal is why a whole frame was not accepted.
type refusal struct{ drop, advice string }

var (
	missingTag = &refusal{"missing_tag", "the far end does not sign its frames; give both ends the same skylink.key_file"}
	badTag     = &refusal{"bad_tag", "frames fail authentication; give both ends the same skylink.key_file, or the far end's sending key as receive_key_file"}
	badCounter = &refusal{"bad_counter", "frames have a good tag but an unexpected counter: they are replays, or the far end " +
		"has yet to obey a counter reset. If it cannot hear this end, set check_counter to false on the channel"}
	ownIdentity  = &refusal{"own_identity", "frames carry this end's identity; the modem echoes, or both ends have the same skylink.identity"}
	otherStation = &refusal{"other_station", "frames come from another station than skylink.peer"}
	otherFormat  = &refusal{"other_format", "frames have the other of Skylink's two layouts; check skylink.format"}
	notSkylink   = &refusal{"not_skylink", "frames arrive whole, but are not Skylink frames; check what the far end sends, and the link's layer"}
)
