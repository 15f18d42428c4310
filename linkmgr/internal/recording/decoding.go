package recording

import (
	"time"

	"spacegw/encap"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/detect"
	"spacegw/linkmgr/internal/framing"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/store"
)

// decoding is one stream on its way from bytes to packets:
//
//	splitter? → decoder → filter? → session → sink
//
// It is the session's Host.
type decoding struct {
	*method
	sink     *fileSink
	counters *session.Counters
	splitter *framing.Splitter // nil unless frames lie back to back
	decoder  encap.Decoder     // nil if the splitter gives frames
	filter   framing.Filter    // unused without a Format
	session  session.Session   // nil for packets without frames

	// Its stages, bound once.
	toDecoder, toFilter, toSession func(encap.Frame)

	lineBits   float64 // of the frames so far, at the frame layer
	frameBytes uint64  // of the good ones
	evidence   detect.PacketEvidence
}

// start begins a decoding at an offset in the input.
func (m *method) start(sink *fileSink, offset int64) (*decoding, error) {
	d := &decoding{method: m, sink: sink, counters: session.NewCounters()}
	form := m.Form
	if m.Layout.FrameBytes > 0 {
		d.evidence.RecordBytes = form.HeaderBytes + m.Layout.FrameBytes + form.TrailerBytes
	}
	stream := framing.Stream{Length: detect.PacketLength, HeaderBytes: form.HeaderBytes, TrailerBytes: form.TrailerBytes, Recorded: true}
	if m.codec == nil {
		d.splitter, d.toDecoder = framing.NewSplitter(stream), d.takePacket
		return d, nil
	}
	d.filter.Format = framing.FormatOf(m.codec.section)
	d.toFilter, d.toSession = d.receive, d.receive
	if d.filter.Format != nil {
		d.toFilter = func(frame encap.Frame) { d.filter.Take(frame, d.toSession) }
	}
	if d.toDecoder = d.toFilter; !form.Bare || form.Symbols != "" {
		d.decoder = session.DecoderFor(m.codec.plan, m.codec.link)
		d.toDecoder = func(block encap.Frame) { d.decoder.Decode(block.Data, d.toFilter) }
	}
	if form.Bare {
		stream.Format, stream.Length = d.filter.Format, m.codec.plan.FrameBytes
		if form.Period > 0 {
			stream.StartBytes = (form.Phase + form.Period - int(offset%int64(form.Period))) % form.Period
		}
		if form.Symbols != "" {
			stream.Length = func([]byte) int { return form.Period - form.HeaderBytes - form.TrailerBytes }
		}
		if form.Mask != "" {
			stream.Mask = []byte(form.Mask)
		}
		if d.splitter = framing.NewSplitter(stream); form.Period > 0 {
			d.splitter.Expect(form.SCID)
		}
	}
	// A recording is old by nature: it must not meet, or move, a live link's replay counters.
	var err error
	d.session, err = m.codec.newSession(d, d.counters, epoch, store.NewMemory())
	return d, err
}

// handOver gives the frames that are on their way to a method that differs only in what
// lies inside them. It returns nil if the method differs in more.
func (d *decoding) handOver(m *method) *decoding {
	if m == nil || m.Layout.Format == nil || m.Layout.Format != d.Layout.Format || m.Form != d.Form || m.flow != d.flow ||
		m.Layout.FrameBytes != d.Layout.FrameBytes || m.Layout.FECF != d.Layout.FECF || m.Settings.Coding() != d.Settings.Coding() {
		return nil
	}
	next, err := m.start(d.sink, 0)
	if err != nil {
		return nil
	}
	next.splitter, next.decoder, d.splitter, d.decoder = d.splitter, d.decoder, nil, nil
	return next
}

// feed takes a record, or the next piece of plain bytes.
func (d *decoding) feed(piece []byte) {
	d.counters.RX.LineBytes += uint64(len(piece))
	switch form := &d.Form; {
	case d.splitter != nil:
		d.splitter.Decode(piece, d.toDecoder)
	case len(piece) > form.HeaderBytes+form.TrailerBytes:
		d.decoder.Decode(piece[form.HeaderBytes:len(piece)-form.TrailerBytes], d.toFilter)
	default:
		d.counters.RX.Dropped.Count("cut_frame")
	}
}

func (d *decoding) takePacket(packet encap.Frame) {
	d.frameBytes += uint64(len(packet.Data))
	d.Deliver(session.Route{Cargo: session.Packets}, packet.Data)
}

func (d *decoding) Source(session.Route) session.Source { return session.NoSource{} }
func (d *decoding) Keep(spacePacket []byte)             { d.sink.writePacket(spacePacket) }

func (d *decoding) Deliver(route session.Route, packet []byte) {
	d.counters.CountDelivered(packet)
	if route.Cargo == session.Packets {
		d.evidence.Add(packet)
	} else if route.OnInterface() { // its header has named it, where any bytes pass for a stream
		d.evidence.Points += 2
	}
	d.sink.deliver(route, packet)
}

func (d *decoding) receive(frame encap.Frame) {
	c := d.codec
	position := float64(frame.StartBit)
	if d.Form.Symbols == "" {
		position = d.lineBits
	}
	now := latest(d.sink.now, epoch.Add(c.airtime(position)))
	d.sink.now = now
	goodBefore := d.counters.RX.Frames
	if d.isOpaque(frame.Data) {
		d.counters.RX.Frames++
		d.counters.RX.Dropped.Count("not_packets")
	} else {
		d.session.Receive(now, session.Frame{Frame: frame})
		d.session.Advance(now)
	}
	if d.counters.RX.Frames == goodBefore {
		return
	}
	if d.frameBytes += uint64(len(frame.Data)); d.Form.Symbols == "" {
		d.lineBits += c.plan.LineBits(frame.Data)
	}
	if d.sink.frames != nil {
		d.sink.writeFrame(frame, c.plan.Describe(frame.Data))
	}
}

// isOpaque knows a frame of a channel in which any packet would be found by chance.
func (d *decoding) isOpaque(frame []byte) bool {
	if d.Layout.Opaque == 0 {
		return false
	}
	h, ok := d.filter.Format.Parse(frame)
	return ok && h.SCID == d.Layout.SCID && d.Layout.Opaque>>h.Channel&1 != 0 && !detect.IsIdle(d.filter.Format, h, frame)
}

// finish releases what is still held, and reports.
func (d *decoding) finish() outcome {
	line, dropped := &d.counters.Line, d.counters.RX.Dropped
	var split encap.LineStats
	if d.splitter != nil {
		d.splitter.Flush(d.toDecoder)
		split = d.splitter.Stats()
		dropped.Add("stray_byte", split.SkippedBits/8)
		line.Markers = split.Markers
	}
	if d.decoder != nil {
		d.decoder.Flush(d.toFilter)
		*line = d.decoder.Stats()
	}
	line.Cut, line.SyncLosses, line.SkippedBits = line.Cut+split.Cut, line.SyncLosses+split.SyncLosses, line.SkippedBits+split.SkippedBits
	o := outcome{frameBytes: d.frameBytes, packetPoints: int64(d.evidence.Points)}
	if d.session == nil {
		dropped.Add("cut_by_end_of_file", split.Cut)
		o.RX, o.line = d.counters.RX, *line
		return o
	}
	d.filter.Flush(d.toSession)
	dropped.Add("stray_frame", d.filter.Strays)
	now := d.sink.now.Add(time.Nanosecond)
	if finisher, ok := d.session.(session.Finisher); ok {
		finisher.Finish(now)
	}
	var link status.Link
	session.Report(now, d.session, d.counters, &link)
	o.Decoded = status.Decoded{RX: link.RX, Inverted: line.Inverted, Detail: link.Detail}
	o.line, o.frameBytes, o.refusal = *line, d.frameBytes, d.session.State(now).Message
	o.packetPoints = int64(d.evidence.Points)
	o.steady, o.checked, o.forward, o.backward = d.filter.Steady(), d.filter.Checked, d.filter.Forward, d.filter.Backward
	return o
}
