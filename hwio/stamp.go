package hwio

import "time"

// Stamp is the instant at which data crossed the modem, on the UTC time scale.
type Stamp struct {
	UnixNanos int64
	Picos     uint16 // 0 to 999, beyond UnixNanos
	Source    StampSource
}

// StampSource says who took a Stamp. Greater values are more exact.
type StampSource uint8

// The sources of stamps.
const (
	StampNone StampSource = iota
	StampUser
	StampKernel
	StampNIC
	StampModem
)

func (s StampSource) String() string {
	switch s {
	case StampUser:
		return "user"
	case StampKernel:
		return "kernel"
	case StampNIC:
		return "nic"
	case StampModem:
		return "modem"
	default:
		return "none"
	}
}

// Stamper is a Modem that can tell when data arrives and leaves.
type Stamper interface {
	// StartStamps makes Read stamp its chunks, and returns who stamps. All stamps then come
	// from that one clock. It is called at most once, before Read and Write. After
	// StampNone, WriteStamped is not called.
	StartStamps() StampSource
	// WriteStamped is Write for one frame, and waits a few milliseconds at most to learn when
	// its first bit leaves. If that stays unknown, the stamp is zero. It costs much more
	// than Write, and is meant for some tens of frames a second.
	WriteStamped(frame []byte) (Stamp, error)
}

// stampPatience keeps a source that has stopped answering from holding up every stamped frame.
type stampPatience struct{ misses int }

// limit is how long to wait for the next answer: in full, or mostly not at all.
func (p *stampPatience) limit(full time.Duration) time.Duration {
	const tolerated, retryEvery = 4, 16
	if p.misses < tolerated || p.misses%retryEvery == 0 {
		return full
	}
	return 0
}

func (p *stampPatience) note(answered bool) {
	if p.misses++; answered {
		p.misses = 0
	}
}
