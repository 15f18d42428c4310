package oisl

import (
	"encoding/binary"
	"math"
	"time"

	"spacegw/encap/oisl"
)

// sessionName tells one run of a gateway from every other. 0 is no name.
type sessionName uint64

// hello is what a spacegw says of itself in each MGMT payload, behind the 229 bits that the
// standard uses. Numbers are stored low byte first.
//
//	32-35 "SGW1"   36 flags   37 0   38-39 openFrames   40-47 name   48-55 peer
//	56-63 dataFrames   64-71 frameTime in ns   72-75 patience in ms
//	128-129 the first TXFN of a bitmap of acknowledgements   130-1907 the bitmap, lowest bit first
type hello struct {
	name sessionName
	peer sessionName // the far end's, as far as the sender knows
	// dataFrames is how many DATA frames were numbered before this frame.
	dataFrames uint64
	// openFrames is how far before this frame the oldest one lies that may still be resent.
	openFrames uint16
	frameTime  time.Duration // of the sender's line; 0 is unpaced
	patience   time.Duration // how long a gap is worth waiting for; 0 without ARQ
	flags      helloFlags
}

type helloFlags uint8

const (
	helloAlone helloFlags = 1 << iota // the payload has no ranging report, and is never resent
	helloHears                        // the sender hears a far end
	helloAsks                         // it wants a hello in return
	helloAcks                         // the bitmap is in use
)

const (
	helloAt     = 32
	helloMagic  = "SGW1"
	ackBitmapAt = 128
	// longestTold bounds the times that a far end may claim.
	longestTold = 40 * 24 * time.Hour
)

func (h *hello) has(flag helloFlags) bool { return h.flags&flag != 0 }

func (h *hello) put(payload []byte) {
	le, b := binary.LittleEndian, payload[helloAt:]
	copy(b, helloMagic)
	b[4] = byte(h.flags)
	le.PutUint16(b[6:], h.openFrames)
	le.PutUint64(b[8:], uint64(h.name))
	le.PutUint64(b[16:], uint64(h.peer))
	le.PutUint64(b[24:], h.dataFrames)
	le.PutUint64(b[32:], uint64(h.frameTime))
	le.PutUint32(b[40:], uint32(min((h.patience+time.Millisecond-1)/time.Millisecond, math.MaxUint32)))
}

// parseHello returns a hello without a name if the frame has none.
func parseHello(kind oisl.FrameType, frame []byte) hello {
	le, b := binary.LittleEndian, oisl.Payload(frame)[helloAt:]
	if kind != oisl.Management || string(b[:len(helloMagic)]) != helloMagic {
		return hello{}
	}
	return hello{
		flags: helloFlags(b[4]), openFrames: le.Uint16(b[6:]),
		name: sessionName(le.Uint64(b[8:])), peer: sessionName(le.Uint64(b[16:])), dataFrames: le.Uint64(b[24:]),
		frameTime: time.Duration(min(le.Uint64(b[32:]), uint64(time.Hour))),
		patience:  min(time.Duration(le.Uint32(b[40:]))*time.Millisecond, longestTold),
	}
}

// putNoReport fills the ranging fields of a hello that comes alone. The standard has no way to
// leave them out, so they speak of a frame half a minute away, which no terminal can match.
func putNoReport(payload []byte, gpsSecond int) {
	away := oisl.Timestamp{Seconds: uint8((gpsSecond + 30) % 60)}
	(&oisl.PNT{Received: away, Sent: away}).Put(payload)
}
