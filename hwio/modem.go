// Package hwio connects a link to its modem. Every kind of modem is a Spec that
// opens a Modem, and any protocol can use any of them.
package hwio

import "context"

// maxFrameBytes bounds what a modem reassembles. It holds the longest frame of any
// protocol, 65,536 bytes, under the heaviest channel coding.
const maxFrameBytes = 256 << 10

// A Spec describes a modem without touching it. Give each link its own: TCP and File
// remember something from one opening to the next.
type Spec interface {
	// Open makes the modem ready, waiting for a peer where the modem needs one.
	// Its errors name the device and the remedy, and wrap the cause, so that
	// errors.Is finds fs.ErrNotExist and fs.ErrPermission. The end of ctx stops Open,
	// and frees what is kept between openings, but does not close a Modem.
	Open(ctx context.Context) (Modem, error)
	// Traits tells what the modem can do.
	Traits() Traits
	// String names the modem in logs and in status.
	String() string
}

// Traits are the facts about a modem that are known before it is opened.
type Traits struct {
	// Datagrams says that frame boundaries survive. Otherwise the modem is a byte stream.
	Datagrams bool
	// MaxFrameBytes is the longest frame whose boundaries survive; 0 means no limit.
	MaxFrameBytes int
	// MaxBitsPerSecond is the most that the port can carry; 0 means unknown.
	MaxBitsPerSecond float64
	// SendOnly and ReceiveOnly say that the modem has one direction.
	SendOnly, ReceiveOnly bool
	// InsertsFill says that bytes of the modem's own may go out between two Writes,
	// so an encoder must hold nothing back from one Write for the next.
	InsertsFill bool
	// Claims names what no other link may use at the same time, such as "UDP port 7001".
	Claims []string
}

// A Modem is an open modem. One goroutine may read while another writes.
// After an error from either, the caller closes it and opens the Spec again.
type Modem interface {
	// Read blocks until something arrives. The chunks are valid until the next Read.
	Read() ([]Chunk, error)
	// Write sends frames that lie back to back in data; frame i ends at ends[i].
	// It blocks until the modem has taken them all.
	Write(data []byte, ends []int) error
	// Close interrupts Read and Write. It may be called more than once.
	Close() error
}

// Chunk is one datagram, or a piece of a byte stream.
type Chunk struct {
	Data []byte
	// Stamp is when the chunk arrived. It is zero if the modem cannot tell.
	Stamp Stamp
	// Noise says that Data arrived but belongs to no frame: count it, do not decode it.
	Noise bool
}

// DropCounter is a Modem that can lose data without failing.
type DropCounter interface {
	// TakeDrops calls count for what was lost since the last call, by reason.
	// It may be called from any goroutine.
	TakeDrops(count func(sending bool, reason string, n uint64))
}

// Inspector is a Modem that knows something of the path to its far end.
type Inspector interface {
	// Inspect may be called from any goroutine, and does not block.
	Inspect() Condition
}

// Condition is what a modem knows at present. Any of it may be empty.
type Condition struct {
	// Local and Peer are the addresses in use.
	Local, Peer string
	// Obstacle is what has lately kept data from crossing, with the remedy.
	Obstacle string
	// Warning is what slows or endangers a link that works, with the remedy.
	Warning string
}

// Inspect returns the condition of a modem, which is empty unless it is an Inspector.
func Inspect(m Modem) Condition {
	if inspector, ok := m.(Inspector); ok {
		return inspector.Inspect()
	}
	return Condition{}
}
