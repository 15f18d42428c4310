package skylink

import (
	"crypto/subtle"
	"fmt"
	"slices"

	"spacegw/encap"
	"spacegw/encap/internal/framesync"
	"spacegw/encap/internal/golay"
	"spacegw/encap/internal/rs"
)

// leadInBits is how much may precede a frame without counting as noise.
const leadInBits = 8 * 32

type decoder struct {
	code     blockCode
	sync     *framesync.Sync
	syncWord []byte
	judge    framesync.Judge
	emit     func(encap.Frame)
	block    [rs.WordBytes]byte

	fedBits     int64
	lastEnd     int64 // of the last candidate, or of the last burst
	excusedBits int64 // skipped, but found to be a preamble
	noiseBits   int64
	goodFrames  uint64

	// rivals try other usual settings until these have given a frame.
	rivals []rival
	hint   string
}

type rival struct {
	*decoder
	advice string
}

// NewDecoder returns a decoder of frames of any content, at any bit offset and in
// either polarity. While a preamble or a frame is coming in, neither Markers nor
// SkippedBits of its Stats moves, and that serves as carrier sense.
func NewDecoder(line Line) (encap.Decoder, error) {
	line, err := line.settled()
	if err != nil {
		return nil, err
	}
	code, err := sharedCode()
	d := newDecoder(code, line)
	if line.NoFEC { // nothing would vouch for a rival's frames
		return d, err
	}
	other := line
	if other.Sync = []byte(defaultSync); string(line.Sync) == defaultSync {
		other.Sync = []byte(ax100Sync)
	}
	d.rivals = []rival{{newDecoder(code, other), fmt.Sprintf("the frames here start with the sync word %x; set `sync` to it", other.Sync)}}
	for _, whitening := range []Whitening{CCSDS, NoWhitening, PN9} {
		other = line
		if other.Whitening = whitening; whitening != line.Whitening {
			d.rivals = append(d.rivals, rival{newDecoder(code, other), fmt.Sprintf("the frames here decode with `whitening: %v`; set it", whitening)})
		}
	}
	return d, err
}

func newDecoder(code *rs.Code, line Line) *decoder {
	d := &decoder{code: line.blockCode(code), syncWord: line.Sync}
	d.judge = d.decode
	searchErrors := 8 * len(line.Sync) / 10
	if line.NoFEC { // only the sync word tells a frame from noise
		searchErrors = max(0, len(line.Sync)-4)
	}
	d.sync = framesync.New(framesync.Config{
		Marker:       line.Sync,
		FrameBytes:   lengthBytes + rs.WordBytes,
		HeadBytes:    lengthBytes,
		Length:       d.announcedBytes,
		SearchErrors: searchErrors,
		SlackBytes:   d.code.parityBytes / 2,
	})
	return d
}

func decodeLength(head []byte) (blockBytes, wrongBits int, ok bool) {
	value, wrongBits, ok := golay.Decode(uint32(head[0])<<16 | uint32(head[1])<<8 | uint32(head[2]))
	return int(value & 0xFF), wrongBits, ok
}

// announcedBytes refuses a block with no room for data: more than half of all noise
// passes the Golay check.
func (d *decoder) announcedBytes(head []byte) int {
	blockBytes, _, ok := decodeLength(head)
	if !ok || blockBytes <= d.code.parityBytes {
		return 0
	}
	return lengthBytes + blockBytes
}

func (d *decoder) decode(c framesync.Candidate) framesync.Verdict {
	gapBits := c.StartBit - d.lastEnd
	d.lastEnd = c.StartBit + 8*int64(len(d.syncWord)+len(c.Data))
	block := d.block[:subtle.XORBytes(d.block[:], c.Data[lengthBytes:], d.code.whitening)]
	_, wrongBits, _ := decodeLength(c.Data)
	wrongBytes, ok, last := 0, true, block[len(block)-1]
	if d.code.parityBytes > 0 {
		wrongBytes, ok = d.code.Decode(block)
	}
	// The code is cyclic, so a block with zeros behind it is a code word too. That is what
	// comes of a length that was mended to one a few bytes too great.
	if !ok || wrongBits > 0 && last != 0 && block[len(block)-1] == 0 {
		return framesync.Bad
	}
	d.goodFrames++
	d.excusedBits += min(max(gapBits, 0), leadInBits)
	frame := encap.Frame{Data: block[:len(block)-d.code.parityBytes], StartBit: c.StartBit, Corrected: wrongBytes+wrongBits > 0}
	d.emit(frame)
	if frame.Corrected {
		return framesync.Corrected
	}
	return framesync.Good
}

func (d *decoder) Decode(line []byte, emit func(encap.Frame)) {
	d.emit = emit
	d.fedBits += 8 * int64(len(line))
	d.sync.Feed(line, d.judge)
	d.countNoise(leadInBits)
	if d.goodFrames > 0 {
		d.rivals, d.hint = nil, ""
	}
	decodes := func(r rival) bool {
		r.Decode(line, func(encap.Frame) {})
		return r.goodFrames > 0
	}
	if i := slices.IndexFunc(d.rivals, decodes); i >= 0 {
		d.rivals, d.hint = nil, d.rivals[i].advice
	}
}

func (d *decoder) Flush(emit func(encap.Frame)) {
	d.emit = emit
	d.sync.Flush(d.judge)
	d.lastEnd = d.fedBits
	d.countNoise(0)
}

// countNoise leaves out the latest bits, which may yet turn out to be a preamble.
func (d *decoder) countNoise(undecidedBits int64) {
	d.noiseBits = max(d.noiseBits, int64(d.sync.Stats().SkippedBits)-d.excusedBits-undecidedBits)
}

func (d *decoder) Stats() encap.LineStats {
	stats := d.sync.Stats()
	// Every frame brings its own sync, so only one that breaks off has lost it.
	stats.SyncLosses, stats.SkippedBits, stats.Hint = stats.Cut, uint64(d.noiseBits), d.hint
	return stats
}
