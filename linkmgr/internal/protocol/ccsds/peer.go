package ccsds

import (
	"cmp"
	"math/rand/v2"
	"time"

	"spacegw/linkmgr/internal/session"
)

// A tag takes the place of the count in idle frames and commands, which need none. TM's do, and
// have it in their data. Where both directions have one protocol, it tells an echo from the
// far end, and the far end whether it is heard.
//
//	| 101 | deaf | nonce |
//	   3     1      20
type tag uint64

const (
	tagBits       = 24
	nonceBits     = 20
	tagMark   tag = 0b101 << 21
	deafFlag  tag = 1 << nonceBits
	nonceMask tag = deafFlag - 1
)

// tagOf reads the header of an idle frame or a command.
func tagOf(h *header) (t tag, ok bool) {
	if t = h.dataTag; h.countBits == tagBits {
		t = tag(h.count)
	}
	return t, t&^(deafFlag|nonceMask) == tagMark
}

// How long a far end that has shown no keep-alives may be silent, where it is likely of
// another make: telemetry comes at least every few seconds, and commands at any time of a pass.
const (
	telemetryPause = 10 * time.Second
	commandPause   = 10 * time.Minute
)

// peer is what is known of the far end.
type peer struct {
	liveness session.Liveness
	// heardSince is when the present contact began, and heardAt when a frame last came.
	heardSince, heardAt time.Time
	// silent says that the far end is known to send nothing while idle, so that it is never missed.
	silent bool
	// pause replaces the timeout until a keep-alive has come.
	pause         time.Duration
	keepAliveSeen bool

	tagging bool
	random  *rand.Rand
	// nonces are this end's present one and the one before.
	nonces    [2]tag
	nonceAt   time.Time
	countSeed uint64 // the first nonce
	// idleDue asks for an idle frame ahead of all data.
	idleDue          bool
	saidDeaf         bool
	echoAt, probedAt time.Time
	// farCountsHigh stands in for a tag that was missed: its counts are far from those of a new channel.
	farCountsHigh bool
	sentOn        [idleVCID + 1]*sentLog // nil on a channel that cannot echo

	farTag              tag
	taggedAt, deafSince time.Time
	// startedAt is when its nonce last changed.
	startedAt  time.Time
	hasHeardUs bool // in this contact
}

func newPeer(l *linkPlan, seed uint64) peer {
	p := peer{silent: !l.receive.keepAlives, random: rand.New(rand.NewPCG(seed, 0))}
	p.nonces[0] = tag(p.random.Uint64()) & nonceMask
	p.nonces[1], p.countSeed = p.nonces[0], uint64(p.nonces[0])
	p.tagging = l.send.twoWay && l.send.protocol == l.receive.protocol && l.send.hasRoomForTag()
	return p
}

// hasRoomForTag is false for the JPSS presets, whose fill frames are given byte for byte.
func (p *plan) hasRoomForTag() bool {
	const longestCommandBytes = 4
	if idle := p.idleHeader(); p.protocol == &tmProtocol {
		return p.zoneRoom(&idle, nil) >= tmTagBytes
	}
	idle := p.idleHeader()
	idle.countBits, idle.pointed = tagBits, p.fixed()
	return (p.unified || p.protocol == &aosProtocol && !p.jpss) && p.zoneRoom(&idle, nil) >= longestCommandBytes
}

func (p *peer) retune(l *linkPlan) {
	p.liveness.Retune(l.link, l.receive.line.LineBitsOf(l.receive.sendBytes))
	switch {
	case !l.receive.ownSection || l.link.Timeout > 0:
		p.pause = 0
	case l.receive.fixed():
		p.pause = telemetryPause
	default:
		p.pause = commandPause
	}
}

// heard records a good frame, and reports whether it begins a contact.
func (p *peer) heard(now time.Time) (anew bool) {
	if anew = !p.alive(now); anew {
		p.heardSince, p.hasHeardUs, p.deafSince = now, false, time.Time{}
		p.idleDue = p.idleDue || p.saidDeaf
	}
	p.heardAt = now
	p.liveness.Heard(now)
	return anew
}

func (p *peer) alive(now time.Time) bool {
	return p.liveness.Alive(now) || !p.keepAliveSeen && !p.heardAt.IsZero() && now.Sub(p.heardAt) < p.pause
}

func (p *peer) forget() {
	p.liveness.Forget()
	p.heardAt = time.Time{}
}

// putTag marks the header of an idle frame or a command.
func (p *peer) putTag(now time.Time, h *header) {
	h.count, h.countBits = uint64(p.nextTag(now)), tagBits
}

func (p *peer) nextTag(now time.Time) tag {
	t := tagMark | p.nonces[0]
	if p.saidDeaf = !p.silent && !p.alive(now); p.saidDeaf {
		t |= deafFlag
	}
	return t
}

// isOwn reports whether an idle frame or a command is an echo.
func (p *peer) isOwn(now time.Time, h *header) bool {
	t, ok := tagOf(h)
	if nonce := t & nonceMask; !ok || !p.tagging || nonce != p.nonces[0] && nonce != p.nonces[1] {
		return false
	}
	p.noteEcho(now)
	return true
}

// noteEcho draws a new nonce now and then: two ends may have the same, and must not take
// each other for an echo for good.
func (p *peer) noteEcho(now time.Time) {
	const nonceLife = 30 * time.Second
	if !p.echoes(now) {
		p.nonceAt = now
	} else if now.Sub(p.nonceAt) > nonceLife {
		p.nonces, p.nonceAt = [2]tag{tag(p.random.Uint64()) & nonceMask, p.nonces[0]}, now
	}
	p.echoAt = now
}

// echoes reports whether this end's own frames have come back of late.
func (p *peer) echoes(now time.Time) bool {
	return !p.echoAt.IsZero() && now.Sub(p.echoAt) < max(tellingTime, p.liveness.Timeout)
}

// probe sends a tag, to learn whether the line echoes.
func (p *peer) probe(now time.Time) {
	if p.tagging && now.Sub(p.probedAt) > tellingTime/2 {
		p.idleDue, p.probedAt = true, now
	}
}

// takeTag reads the far end's, and reports whether that hears this end again. Another
// make's count is never the same twice, and so never deaf.
func (p *peer) takeTag(now time.Time, h *header) (hearsAgain bool) {
	t, ok := tagOf(h)
	if !ok || !p.tagging {
		return false
	}
	switch deaf := t&deafFlag != 0; {
	case t&nonceMask != p.farTag&nonceMask:
		p.hasHeardUs, p.deafSince, p.startedAt = false, time.Time{}, now
		p.idleDue = p.idleDue || p.farTag != 0 // it has restarted, and does not know this end's tag
	case !deaf:
		hearsAgain = p.hasHeardUs && !p.deafSince.IsZero()
		p.hasHeardUs, p.deafSince = true, time.Time{}
	case p.deafSince.IsZero() || !p.tagged(now):
		p.deafSince = now
	}
	p.farTag, p.taggedAt = t, now
	return hearsAgain
}

func (p *peer) tagged(now time.Time) bool { return now.Sub(p.taggedAt) < p.liveness.Timeout }

// deaf reports whether the far end says that it does not hear this one. When a contact begins
// it always says so, for a round trip that may not be known.
func (p *peer) deaf(now time.Time, link *session.Link) bool {
	const longestUsualRoundTrip = 5 * time.Second
	patience := session.KeepAlive / 2
	if !p.hasHeardUs {
		patience = p.liveness.Timeout + cmp.Or(link.RoundTrip, longestUsualRoundTrip)
	}
	return !p.deafSince.IsZero() && p.tagged(now) && p.taggedAt.Sub(p.deafSince) >= cmp.Or(link.AnswerTimeout, patience)
}
