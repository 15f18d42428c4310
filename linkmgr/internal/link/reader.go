package link

import (
	"cmp"
	"time"

	"spacegw/encap"
	"spacegw/hwio"
	"spacegw/linkmgr/internal/framing"
	"spacegw/linkmgr/internal/session"
)

// inboundBatch carries decoded frames from the reader to the pump.
type inboundBatch struct {
	frames    []session.Frame // their Data lies in data
	data      []byte
	lineBytes uint64
	stats     encap.LineStats
}

// reader decodes what the modem brings.
type reader struct {
	*connection
	decoder   encap.Decoder
	done      <-chan struct{}
	batch     *inboundBatch // nil once done has closed
	arrivals  *arrivals     // nil unless the session wants stamps
	tunedTo   *Config
	burstGap  time.Duration
	noiseBits uint64 // that the modem has set aside
}

// read runs until the modem fails or done closes.
func (c *connection) read(done <-chan struct{}) error {
	if !c.receives {
		return c.awaitFailure()
	}
	r := &reader{connection: c, decoder: session.DecoderFor(c.config().Plan, c.config().Link), done: done}
	c.advisor.wanted.Store(framing.FormatOf(c.config().ReceiveSection) != nil)
	emit := r.emit
	for r.startBatch() {
		asked := time.Now()
		chunks, err := c.modem.Read()
		if r.followRate(); r.burstGap > 0 && time.Since(asked) > r.burstGap {
			r.decoder.Flush(emit)
		}
		r.decode(chunks, emit)
		if err != nil {
			r.decoder.Flush(emit)
			r.publish()
			return err
		}
		r.publish()
	}
	return nil
}

// followRate takes up the link's receiving rate, if that is new.
func (r *reader) followRate() {
	config := r.config()
	if config == r.tunedTo {
		return
	}
	r.tunedTo, r.burstGap = config, config.Plan.Shape().BurstGap
	if r.timed {
		next := newArrivals(config.Receiving())
		r.arrivals = cmp.Or(r.arrivals, next)
		r.arrivals.linePicos = next.linePicos
	}
}

// awaitFailure reads a modem that only sends, since that is how it learns of its peer and its end.
func (c *connection) awaitFailure() error {
	for {
		if _, err := c.modem.Read(); err != nil {
			return err
		}
	}
}

func (r *reader) decode(chunks []hwio.Chunk, emit func(encap.Frame)) {
	var clock hwio.Stamp
	if r.timed && r.stamper == nil {
		clock = userStamp(time.Now())
	}
	for i := 0; i < len(chunks) && r.batch != nil; i++ {
		chunk := &chunks[i]
		r.batch.lineBytes += uint64(len(chunk.Data))
		switch {
		case chunk.Noise:
			r.noiseBits += 8 * uint64(len(chunk.Data))
			continue
		case r.stamper != nil:
			r.arrivals.add(len(chunk.Data), chunk.Stamp)
		case r.timed:
			r.arrivals.add(len(chunk.Data), clock)
		}
		if r.advisor.wanted.Load() {
			r.advisor.add(chunk.Data)
		}
		r.decoder.Decode(chunk.Data, emit)
	}
}

func (r *reader) startBatch() bool {
	if r.batch = r.inbound.AwaitReserve(r.done); r.batch == nil {
		return false
	}
	*r.batch = inboundBatch{frames: r.batch.frames[:0], data: r.batch.data[:0]}
	return true
}

func (r *reader) publish() {
	if r.batch != nil {
		r.batch.stats = r.decoder.Stats()
		r.batch.stats.SkippedBits += r.noiseBits
		r.inbound.Publish()
	}
}

func (r *reader) emit(frame encap.Frame) {
	if r.batch != nil && (len(r.batch.data) >= maxBatchBytes || len(r.batch.frames) >= maxBatchFrames) {
		r.publish()
		r.startBatch()
	}
	batch := r.batch
	if batch == nil {
		return
	}
	start := len(batch.data)
	batch.data = append(batch.data, frame.Data...)
	frame.Data = batch.data[start:len(batch.data):len(batch.data)]
	var stamp hwio.Stamp
	if r.timed {
		stamp = r.arrivals.stampOf(frame.StartBit)
	}
	batch.frames = append(batch.frames, session.Frame{Frame: frame, Stamp: stamp})
}
