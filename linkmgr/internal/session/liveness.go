package session

import "time"

// KeepAlive is the longest that a link stays silent when it has no idle frames
// to send. It is well within Liveness's timeout, so that a few may be lost.
const KeepAlive = 100 * time.Millisecond

// Liveness tells whether the far end is heard.
type Liveness struct {
	Timeout time.Duration
	expires time.Time
	// base is the Timeout on a path of no length, or 0 if the link sets its own.
	base time.Duration

	heardAt time.Time
	gap     time.Duration // between the last two frames
	pace    time.Duration // the gap that the far end keeps to
}

// slowestPace is the longest gap that is taken for a frame on a slow line.
const slowestPace = 30 * time.Second

// NewLiveness allows half a second of silence, so that routes fail over within
// one, or four received frames of frameBits on a slow line, and more on a long path,
// unless the link sets a timeout.
func NewLiveness(link Link, frameBits float64) Liveness {
	if link.Timeout > 0 {
		return Liveness{Timeout: link.Timeout}
	}
	l := Liveness{base: max(5*KeepAlive, 4*Airtime(frameBits, link.Receiving().RateBps))}
	l.Follow(link.RoundTrip)
	return l
}

// Follow scales the timeout to a round trip. A link that goes down costs its hosts about
// two round trips, to find their neighbours and to resend, so a shorter fade is waited out.
func (l *Liveness) Follow(roundTrip time.Duration) {
	if l.base > 0 {
		l.Timeout = l.base + 2*roundTrip
	}
}

// Retune is NewLiveness for a link that runs: a far end that is heard stays so.
func (l *Liveness) Retune(link Link, frameBits float64) {
	next := NewLiveness(link, frameBits)
	if l.Timeout, l.base = next.Timeout, next.base; !l.expires.IsZero() {
		l.expires = l.heardAt.Add(l.patience())
	}
}

// Heard records a good frame. Two like gaps in a row are the far end's pace, so that
// a far end which slows down is followed, and a fade is not taken for that.
func (l *Liveness) Heard(now time.Time) {
	if gap := now.Sub(l.heardAt); gap > 0 {
		if gap < l.pace || gap <= slowestPace && (gap-l.gap).Abs() <= gap/4 {
			l.pace = gap
		}
		l.heardAt, l.gap = now, gap
	}
	l.expires = now.Add(l.patience())
}

func (l *Liveness) patience() time.Duration {
	if l.base == 0 {
		return l.Timeout
	}
	return max(l.Timeout, 4*l.pace)
}

// Forget makes the far end unheard.
func (l *Liveness) Forget() { l.expires = time.Time{} }

// Alive reports whether a good frame came within the timeout. The pump looks
// several times a second, so its expiry needs no deadline.
func (l *Liveness) Alive(now time.Time) bool { return now.Before(l.expires) }

// Airtime is how long bits take at rateBps, or 0 on an unpaced line.
func Airtime(bits, rateBps float64) time.Duration {
	if rateBps == 0 {
		return 0
	}
	return time.Duration(bits / rateBps * float64(time.Second))
}
