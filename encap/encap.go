// Package encap holds what all of spacegw's wire formats share: the contract
// between frames and the coded line. The formats are in its subpackages. None of
// them does I/O, starts a goroutine or reads a clock.
package encap

// An Encoder turns frames into the line's bits, most significant bit first.
// It keeps state between frames and is not safe for concurrent use.
type Encoder interface {
	// AppendLine appends the coded form of one frame to line. A format whose
	// frames end inside a byte or a code word holds the remainder back.
	AppendLine(line, frame []byte) []byte
	// Flush appends whatever was held back, filled out so that it can be decoded.
	Flush(line []byte) []byte
}

// A Decoder finds and corrects frames in a stream, however the stream is cut.
// It is not safe for concurrent use.
type Decoder interface {
	// Decode takes the next piece of the line and calls emit for each frame that
	// the piece completes. It neither changes nor keeps line.
	Decode(line []byte, emit func(Frame))
	// Flush ends the stream and emits the frames that were held back.
	Flush(emit func(Frame))
	// Stats reports what the decoder has seen so far. It is cheap.
	Stats() LineStats
}

// Frame is a frame without its channel coding.
type Frame struct {
	// Data is valid until the emit function returns.
	Data []byte
	// StartBit is the place in the stream of the frame's first line bit, marker
	// included. For soft input it counts symbols.
	StartBit int64
	// Corrected says that the channel code repaired something in this frame.
	Corrected bool
	// Damaged says that part of the frame was beyond repair. Only formats that can
	// use the remainder, such as OISL with its separately coded header, emit these.
	Damaged bool
	// Breach, if set, makes this a report in place of a frame: the line breaks a rule
	// at StartBit. Only formats with rules on the line's timing, such as HRDL, emit these.
	Breach *Breach
}

// Breach is something that a standard forbids.
type Breach struct {
	Paragraph string // of the standard
	Text      string
}

func (b *Breach) Error() string { return b.Text + " (paragraph " + b.Paragraph + ")" }

// LineStats counts what a Decoder has seen.
type LineStats struct {
	Locked        bool   // the decoder is in frame sync
	Inverted      bool   // the line's polarity is inverted
	Markers       uint64 // frame starts found
	Corrected     uint64 // frames that needed correction and got it
	Uncorrectable uint64 // frames beyond repair, wholly or in part
	Cut           uint64 // frames that began but did not end
	SyncLosses    uint64
	SkippedBits   uint64 // noise: bits that belonged to no frame
	// InvalidSymbols counts what a line code's table does not hold, while Locked.
	InvalidSymbols uint64
	// Hint names the likely cause and the remedy when the stream looks like a
	// differently configured link. It is empty while frames decode.
	Hint string
	// Warning says that frames decode, but not as configured, and what to change.
	Warning string
}
