package recording

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"spacegw/encap"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/store"
)

// Decode finds the frames in an input and writes what they carry, in constant memory.
// It fails if there is no good frame, and then says what it did see.
func (c *Codec) Decode(in io.Reader, outputs Outputs) (status.Decoded, error) {
	counters := session.NewCounters()
	d := &decoding{Codec: c, counters: counters, sink: newFileSink(outputs, counters), decoder: session.DecoderFor(c.plan, c.link)}
	var err error
	// A recording is old by nature: it must not meet, or move, a live link's replay counters.
	if d.session, err = c.newSession(d.sink, counters, epoch, store.NewMemory()); err != nil {
		return status.Decoded{}, err
	}
	input := bufio.NewReaderSize(in, ioBufferBytes)
	start, _ := input.Peek(sniffBytes)
	start = bytes.Clone(start)

	receive := d.receive
	err = c.split(input, counters.RX.Dropped, func(piece []byte) error {
		counters.RX.LineBytes += uint64(len(piece))
		d.decoder.Decode(piece, receive)
		return d.sink.err
	})
	d.decoder.Flush(receive)
	result := d.finish()
	if closeErr := d.sink.close(); err == nil {
		err = closeErr
	}
	// With the wrong settings, a frame may pass by chance.
	byChance := counters.Line.Hint != "" && result.Packets == 0 && result.Uncorrectable > 10*result.Frames
	if err == nil && (result.Frames == 0 || byChance) {
		err = d.explainFailure(start, result.Dropped)
	}
	return result, err
}

type decoding struct {
	*Codec
	counters *session.Counters
	decoder  encap.Decoder
	session  session.Session
	sink     *fileSink
	lineBits float64 // of the frames so far, at the frame layer
}

func (d *decoding) receive(frame encap.Frame) {
	position := float64(frame.StartBit)
	if d.link.Layer == session.FrameLayer {
		position = d.lineBits
	}
	now := latest(d.sink.now, epoch.Add(d.airtime(position)))
	d.sink.now = now
	goodBefore := d.counters.RX.Frames
	d.session.Receive(now, session.Frame{Frame: frame})
	d.session.Advance(now)
	if d.counters.RX.Frames == goodBefore {
		return
	}
	if d.link.Layer == session.FrameLayer {
		d.lineBits += d.plan.LineBits(frame.Data)
	}
	if d.sink.frames != nil {
		d.sink.writeFrame(frame, d.plan.Describe(frame.Data))
	}
}

// finish releases what the session still holds, and reports.
func (d *decoding) finish() status.Decoded {
	d.counters.Line = d.decoder.Stats()
	now := d.sink.now.Add(time.Nanosecond)
	if finisher, ok := d.session.(session.Finisher); ok {
		finisher.Finish(now)
	}
	var link status.Link
	session.Report(now, d.session, d.counters, &link)
	return status.Decoded{RX: link.RX, Inverted: d.counters.Line.Inverted, Detail: link.Detail}
}

const sniffBytes = 256

func (d *decoding) explainFailure(start []byte, dropped status.Drops) error {
	if len(start) == 0 {
		return errors.New("no frame found: the input is empty")
	}
	line := d.counters.Line
	seen := fmt.Sprintf("no good %s frame found in %d bytes: %d frame starts, %d uncorrectable",
		d.link.Profile, d.counters.RX.LineBytes, line.Markers, line.Uncorrectable)
	if dropped.Total() > 0 {
		seen += ", dropped " + dropped.String()
	}
	return fmt.Errorf("%s; %s", seen, d.advise(start, line))
}

func (d *decoding) advise(start []byte, line encap.LineStats) string {
	switch {
	case line.Hint != "":
		return line.Hint
	case looksLikeCapture(start):
		return "the input is a packet capture, which is for `spacegw encode`"
	case bytes.HasPrefix(start, gzipMagic):
		return "the input is compressed; pipe it through zcat"
	case d.format != Hex && len(bytes.Trim(start, "0123456789abcdefABCDEF \t\r\n")) == 0:
		return "the input looks like hexadecimal text; try --input hex"
	case line.Markers == 0:
		return "check the profile, and that --input (bits, soft, frames or hex) fits the file"
	default:
		return "the line is too noisy, or was made with other settings (see --set)"
	}
}
