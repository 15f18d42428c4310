package recording

import (
	"cmp"
	"errors"
	"io"
	"math/bits"
	"slices"
	"sync"

	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/detect"
	"spacegw/linkmgr/internal/recording/input"
	"spacegw/linkmgr/internal/session"
)

// Auto is the profile that is worked out from the input.
const Auto = "auto"

const (
	// maxHeld windows wait while `auto` has seen too little to be sure.
	maxHeld = 4
	// A method is sure once a sample has given so many packets, or so many frames that are not fill.
	surePackets, sureFrames = 16, 256
	// maxExaminations look for a better method, in windows that had faults.
	maxExaminations = 3
	// maxDirections of a capture are decoded, each by itself.
	maxDirections = 8
)

// Decoder finds the frames in recordings, and writes what they carry.
type Decoder struct {
	// Profile is a protocol, a preset or Auto.
	Profile  string
	Settings []string
	// Input is empty unless the user has said what it is.
	Input Format
	// SkipBytes come before each frame or record.
	SkipBytes int
	// UDPPort, unless 0, chooses among a capture's datagrams.
	UDPPort     uint16
	FindProfile func(name string) (*session.Profile, error)
}

// Check tries the settings. Its error is a *config.Error.
func (d *Decoder) Check() (err error) {
	if d.Profile == Auto {
		_, err = config.FromSettings(d.Settings)
		return err
	}
	if _, err = config.FromSettings(d.Settings); err == nil {
		container := input.Plain
		if d.Input == Hex || d.Input == KISS {
			container = input.Container(d.Input)
		}
		form := d.ownForm(&input.Source{Container: container}, nil)
		_, err = d.newMethod(detect.Reading{Protocol: d.Profile, Settings: parseSettings(d.Settings), Form: form}, nil)
	}
	return err
}

// run is the decoding of one input.
type run struct {
	*Decoder
	source *input.Source
	sink   *fileSink
	ended  bool
	err    error // that ended the input early
	start  []byte

	method    *method
	decodings []flowDecoding
	total     outcome
	// better is what `auto` makes of a window in which the user's settings had trouble,
	// and own what those made of it.
	better       *method
	own          outcome
	examinations int
	otherFlow    *input.Flow
}

type flowDecoding struct {
	*decoding
	flow *input.Flow
}

// Decode reads an input in constant memory. It fails unless the frames hang together, and
// then says what it did see, and which settings would work.
func (d *Decoder) Decode(in io.Reader, outputs Outputs) (status.Decoded, error) {
	options := input.Options{UDPPort: d.UDPPort}
	if d.Input == Hex || d.Input == KISS || d.Input == Capture {
		options.Container = input.Container(d.Input)
	}
	source, err := input.Open(in, options)
	if err != nil {
		return status.Decoded{RX: session.NewCounters().RX}, err
	}
	r := &run{Decoder: d, source: source, sink: newFileSink(outputs)}
	if d.Profile == Auto {
		err = r.decodeAuto()
	} else {
		err = r.decodeGiven()
	}
	r.use(nil)
	r.total.addDrops(source.Dropped)
	if err != nil {
		return r.total.Decoded, err
	}
	err = cmp.Or(r.sink.err, r.err)
	misread, verdict := r.judge()
	// What a wrong reading made up must not replace a file.
	if !misread {
		err = cmp.Or(err, r.sink.close())
	}
	return r.total.Decoded, cmp.Or(err, verdict)
}

// read returns false if there is nothing more.
func (r *run) read(w *input.Window) bool {
	if r.ended || r.sink.err != nil {
		return false
	}
	err := r.source.Read(w)
	if r.ended = err != nil; !errors.Is(err, io.EOF) {
		r.err = err
	}
	if w.Offset == 0 {
		r.start = slices.Clone(w.Bytes[:min(len(w.Bytes), spanBytes)])
	}
	for i := range w.Records {
		record := &w.Records[i]
		record.Data = record.Data[min(r.SkipBytes, len(record.Data)):]
	}
	return len(w.Bytes) > 0
}

// use changes to a method, and finishes what another has begun.
func (r *run) use(m *method) {
	if m != nil && m.same(r.method) {
		r.method = m
		return
	}
	var kept []flowDecoding
	for _, d := range r.decodings {
		if next := d.handOver(m); next != nil {
			kept = append(kept, flowDecoding{next, d.flow})
		}
		r.total.add(d.finish())
	}
	if r.decodings = kept; m != nil {
		r.method, r.total.Warnings = m, nil // those were of a method that is given up
	}
}

func (r *run) decodingOf(flow *input.Flow, offset int64) (*decoding, error) {
	for _, d := range r.decodings {
		if d.flow == flow {
			return d.decoding, nil
		}
	}
	if flow != nil && (!r.method.takes(flow) || len(r.decodings) == maxDirections) {
		r.otherFlow = cmp.Or(r.otherFlow, flow)
		r.source.Dropped.Count("other_flow")
		return nil, nil
	}
	d, err := r.method.start(r.sink, offset)
	if err == nil {
		r.decodings = append(r.decodings, flowDecoding{d, flow})
	}
	return d, err
}

func (r *run) feed(w *input.Window) error {
	if r.method == nil {
		r.total.LineBytes += uint64(len(w.Bytes))
		r.total.NoiseBytes += uint64(len(w.Bytes))
		return nil
	}
	records := w.Records
	if r.source.Container == input.Plain {
		records = []input.Record{{Data: w.Bytes}}
	}
	for _, record := range records {
		d, err := r.decodingOf(record.Flow, w.Offset)
		if err != nil {
			return err
		} else if d != nil {
			d.feed(record.Data)
		}
	}
	return nil
}

// progress counts the good frames and the trouble so far.
func (r *run) progress() (frames, trouble uint64) {
	frames = r.total.Frames
	for _, d := range r.decodings {
		frames += d.counters.RX.Frames
		trouble += detect.Faults(d.counters.RX.Dropped) + damage(d.counters.RX.Dropped)
	}
	return frames, trouble
}

// decodeGiven uses the user's protocol and settings. Only the input's form is worked out.
func (r *run) decodeGiven() error {
	w := new(input.Window)
	for n := uint(0); r.read(w); n++ {
		// Until frames come, ever fewer windows are examined, so that noise stays cheap.
		framesBefore, troubleBefore := r.progress()
		samples := sync.OnceValue(func() []sample { return samplesOf(w) })
		due := bits.OnesCount(n) <= 1
		if framesBefore == 0 && (due || r.source.Container == input.Pcap) {
			m, err := r.fit(r.source, samples(), due)
			if err != nil {
				return err
			}
			if r.method == nil || m.trial.Frames > 0 {
				r.use(m)
			}
		}
		if err := r.feed(w); err != nil {
			return err
		}
		frames, trouble := r.progress()
		if r.better == nil && (frames == 0 && due || trouble > troubleBefore && r.examinations < maxExaminations || n == 0 && !r.method.trial.clean()) {
			r.examinations += int(min(frames, 1))
			r.examine(samples(), n == 0 || frames > 0 || r.ended)
		}
	}
	return nil
}

// examine compares the user's settings with what `auto` makes of a window.
func (r *run) examine(samples []sample, thorough bool) {
	s := search{Decoder: r.Decoder, allows: func(detect.Form) bool { return true }}
	found, own := s.find(samples, thorough), *r.method
	if found == nil {
		return
	}
	own.trial = outcome{}
	for _, sample := range samples {
		if sample.flow == own.flow && own.try(sample.Sample) != nil {
			return
		}
	}
	// Where the user's code has the right length and fails, doing without it is no remedy.
	if o := &own.trial; found.Layout.Unrepaired && o.Uncorrectable > 8*o.line.Cut && 8*o.NoiseBytes < o.LineBytes {
		return
	}
	if f, o := &found.trial, &own.trial; f.Frames > o.Frames+o.Frames/4 || f.Packets > o.Packets && f.faults() < o.faults() || found.codec == nil && o.Frames == 0 {
		r.better, r.own = found, own.trial
	}
}

// decodeAuto holds windows back until one shows how to decode them.
func (r *run) decodeAuto() error {
	s := search{Decoder: r.Decoder, given: parseSettings(r.Settings), allows: r.allows}
	var best *method
	var held []*input.Window
	w := new(input.Window)
	for n := 0; r.read(w); n++ {
		// Noise gets a quick look, just so often that the start of a pass is still held.
		var m *method
		if n > 0 && best == nil && n%(maxHeld-1) == 0 && !r.ended {
			best = s.find(samplesOf(w), false)
		}
		if n == 0 || r.ended || best != nil && !best.explains(w) {
			m = s.find(samplesOf(w), true)
		}
		if m != nil && (best == nil || m.trial.Packets >= best.trial.Packets && m.trial.dataFrames() >= best.trial.dataFrames()) {
			best = m
		}
		if held = append(held, w); best != nil && (best.trial.Packets >= surePackets || best.trial.dataFrames() >= sureFrames) {
			break
		}
		if w = new(input.Window); len(held) == maxHeld {
			r.use(cmp.Or(best, r.method))
			if err := r.feed(held[0]); err != nil {
				return err
			}
			w, held = held[0], held[1:]
		}
	}
	if best == nil && s.refusal != nil {
		return s.refusal
	}
	r.use(best)
	for _, w := range held {
		if err := r.feed(w); err != nil {
			return err
		}
	}
	for r.read(w) {
		if err := r.feed(w); err != nil {
			return err
		}
	}
	if best != nil {
		r.use(nil)
		r.total.Detected = best.report(r.source, r.SkipBytes)
	}
	return nil
}

// explains reports whether a window has nothing to teach: by this method it is only fill.
func (m method) explains(w *input.Window) bool {
	for _, sample := range samplesOf(w) {
		if sample.flow == m.flow {
			return m.try(sample.Sample) == nil && m.trial.dataFrames() == 0 && m.trial.faults() == 0 && (m.trial.Frames > 0 || w.Offset/input.WindowBytes%maxHeld != 0)
		}
	}
	return false
}

// allows reports whether a form is what the user has said.
func (r *run) allows(form detect.Form) bool {
	if r.SkipBytes > 0 && r.source.Container == input.Plain && form.Bare && form.HeaderBytes+form.TrailerBytes < r.SkipBytes {
		return false
	}
	if format := symbols.Format(r.Input); slices.Contains(symbols.Formats, format) {
		return form.Symbols == format
	}
	return r.Input != Frames || form.Symbols == ""
}
