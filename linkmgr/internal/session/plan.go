package session

import (
	"time"

	"spacegw/encap"
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/symbols"
)

// Profile is a protocol, or a preset of one.
type Profile struct {
	Name string
	// Section is the key of its section in a link's configuration.
	Section string
	// NominalBps is the default line rate; 0 means unpaced.
	NominalBps float64
	// Configure reads the section, and reports its problems there. The Plan is
	// used further only if there are none, but Shape must be safe to call.
	// It touches no device.
	Configure func(section *config.Section, link Link) Plan
	// ConfigureApart is Configure for a link whose directions each have a section, and
	// perhaps a protocol, of their own. The profiles that have it mix freely.
	ConfigureApart func(send, receive *config.Section, link Link) Plan
}

// Layer says who does the channel coding.
type Layer string

// The layers.
const (
	LineLayer  Layer = "line"  // spacegw does
	FrameLayer Layer = "frame" // the modem does
)

// Mode says what drives a session.
type Mode int

// The modes. A recording has no peer to answer: `encode` sends each packet once
// and waits for nothing, and `decode` listens to one side and is never asked to send.
const (
	Live Mode = iota
	Encoding
	Decoding
)

// Link is the part of a link's configuration that is outside its protocol's section.
// Profile, Layer, RateBps, DefaultRate and Modem are those of the sending direction, if the
// link has one. Receiving gives the other's.
type Link struct {
	Name    string
	Profile string
	Mode    Mode
	Layer   Layer
	// RateBps is in line bits a second; 0 means unpaced.
	RateBps float64
	// DefaultRate says that nobody chose RateBps, so that the plan may: see Shape.RateBps.
	DefaultRate bool
	// Sends and Receives are the link's directions. At least one is set.
	Sends, Receives bool
	// Soft says that the decoder is given int8 symbols, positive for one. They arrive
	// as such, or in the format Symbols.
	Soft    bool
	Symbols symbols.Format
	// Bare, if set, is the section of a protocol whose frames arrive back to back on a byte stream.
	Bare string
	// SkipBytes are a vendor's header before each frame or datagram that arrives.
	SkipBytes int
	// Interface is the cargo of the link's interface, or empty if it has none.
	// `encode` sets it for a capture, and `decode` always.
	Interface Cargo
	MTU       int
	// HasPorts says that the link has packet ports. `encode --input packets` sets it.
	HasPorts bool
	// Timeout is how long the far end may be silent; 0 leaves that to the protocol.
	Timeout time.Duration
	// AnswerTimeout is how long it may leave what is sent unanswered; 0 likewise.
	AnswerTimeout time.Duration
	// RoundTrip is the path's, as configured; 0 is unknown. See also State.RoundTrip.
	RoundTrip time.Duration
	// Hold is how long traffic waits for the link to return; 0 is not at all. An ARQ keeps
	// what it has in flight for as long.
	Hold  time.Duration
	Modem hwio.Traits
	// ModemAddress is the same at every start, and usually unlike the far end's.
	ModemAddress string
	// Receive is the receiving direction, or nil if it is like the sending one.
	Receive *Direction
}

// Direction is what the two directions of a link need not share. Its fields are as in Link.
type Direction struct {
	Profile     string
	Layer       Layer
	RateBps     float64
	DefaultRate bool
	Modem       hwio.Traits
}

// Along returns the link with the settings of a direction.
func (l Link) Along(d Direction) Link {
	l.Profile, l.Layer, l.RateBps, l.DefaultRate, l.Modem = d.Profile, d.Layer, d.RateBps, d.DefaultRate, d.Modem
	return l
}

// Receiving returns the link with the settings of its receiving direction.
func (l Link) Receiving() Link {
	if l.Receive == nil {
		return l
	}
	return l.Along(*l.Receive)
}

// Plan is a protocol with its settings. Its methods may be called from any goroutine.
// NewEncoder and LineBits concern what is sent; NewDecoder, FrameBytes and Describe what is received.
type Plan interface {
	Shape() Shape
	NewSession(env Env) (Session, error)
	// NewEncoder and NewDecoder make the coders of the line layer.
	NewEncoder() encap.Encoder
	NewDecoder() encap.Decoder
	// LineBits is how much of the line a frame from Transmit takes up.
	LineBits(frame []byte) float64
	// FrameBytes is the length of the uncoded frame that starts prefix, for files
	// of frames back to back. It is 0 if prefix is too short to tell, and negative
	// if no frame starts so.
	FrameBytes(prefix []byte) int
	// Describe gives the header fields of a good frame, for `decode --frames`.
	Describe(frame []byte) []Field
	// Explain tells `check` the link's goodput, overhead and ARQ reach.
	Explain() []Fact
}

// Shape is what the driver must know of a plan.
type Shape struct {
	MaxFrameBytes int
	// CueBytes come before each frame from Transmit, and tell the encoder how to time it.
	// A cue may come without a frame. There are none at the frame layer.
	CueBytes int
	// MaxPacketBytes is the longest packet that a Source may give.
	MaxPacketBytes int
	// RateBps and ReceiveRateBps, if set, replace a direction's rate, where the default depends on the settings.
	RateBps, ReceiveRateBps float64
	// PayloadShare is the part of the line rate that packets can use, from 0 to 1.
	PayloadShare float64
	// Streams are the routes that the link is configured to carry. Where the receiving
	// direction has other routes, those are in ReceiveStreams.
	Streams, ReceiveStreams []Stream
	// SendsUnheard offers the session its ports' input while the link is not up, as for a
	// beacon. Otherwise streams wait then, and datagrams are dropped.
	SendsUnheard bool
	// ReportBytes is the length of a received frame, where each has a fixed one and a window waits for them.
	ReportBytes int
	// StationPackets says that space packets must keep the rules of the ISS's HRDL.
	StationPackets bool
	// RelayTo names the link that takes the frames of each relayed spacecraft ID.
	RelayTo map[int]string
	// BurstGap, if set, is a silence that no frame spans. The decoder is flushed
	// before what follows one, so that a cut frame does not hold up the next.
	BurstGap time.Duration
	// DecodesSoft says that the decoder takes soft symbols when Link.Soft is set.
	// Otherwise the driver slices them to bits for it.
	DecodesSoft bool
	// PacketLength says how the length field of a port's space packets is read.
	PacketLength PacketLength
	// Files are read by NewSession. A reload restarts the link when one has changed.
	Files []string
}

// PacketLength is a reading of a space packet's length field.
type PacketLength int

// The readings.
const (
	StandardLength PacketLength = iota // the data field's bytes, less one
	WholeLength                        // its bytes, as Foresail writes it
	EitherLength                       // whichever fits a datagram; on a stream, the standard's
)

// Receiving returns the shape with the streams of the receiving direction.
func (s Shape) Receiving() Shape {
	if s.ReceiveStreams != nil {
		s.Streams = s.ReceiveStreams
	}
	return s
}

// Stream is a route on which a session sends.
type Stream struct {
	Route
	// DSCP lists the classes of interface traffic that are steered to this route.
	// The first interface route without a list takes all the others.
	DSCP []int
	// APIDs does the same for the space packets of a port that names no channel.
	APIDs []int
	// MaxPacketBytes, if set, is less than the Shape's. It applies to ports.
	MaxPacketBytes int
	// Reliable says that the session sends again what the line loses.
	Reliable bool
	// WindowBytes, if set, is the most that may be on its way unacknowledged, where a
	// standard's window limits that.
	WindowBytes int
}

// Field is a named value in a frame's header.
type Field struct {
	Name  string
	Value any // whatever encoding/json can write
}

// Fact is one line of what `check` prints.
type Fact struct{ Label, Text string }
