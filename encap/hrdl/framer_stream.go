package hrdl

import "spacegw/encap"

// streamFramer finds the frames of a byte stream (3.3.2 and 3.3.3.2). They have no
// delimiters, and a long pause inside one looks like the gap behind it. So a breach
// is reported only where no division of the line into frames would be right.
type streamFramer struct {
	*output
	settings Settings
	// gapSyncs in a row end a frame.
	gapSyncs int64

	frame    []byte
	startBit int64
	damaged  bool
	// exact says that the frame's start was seen.
	exact bool
	// paused says that the frame has had a pause, and oddRun that this was one as long as a gap.
	paused, oddRun bool
	lastPause      int64

	runBytes int
	runBit   int64
	silence  int64 // SYNCs since that run

	// The bytes since the last place up to which the line kept to its allocation.
	owedBytes, owedFrames int
	owedBit               int64
}

func newStreamFramer(out *output, settings Settings) *streamFramer {
	return &streamFramer{output: out, settings: settings, gapSyncs: max(MinGapSyncs, int64(settings.Parsing.Syncs)+1)}
}

func (f *streamFramer) strict() bool { return f.settings.Mode == BitstreamMode }

func (f *streamFramer) data(bit int64, run []byte) {
	for len(run) > 0 {
		if len(f.frame) == f.settings.FrameBytes {
			f.overflow(bit)
		}
		if f.silence > 0 || f.runBytes == 0 {
			f.beginRun(bit)
		}
		if f.owedBytes >= f.settings.FrameBytes {
			f.settle(bit, true)
		}
		if len(f.frame) == 0 {
			f.startBit = bit
			f.stats.Markers++
		}
		if f.owedBytes == 0 {
			f.owedBit = bit
		}
		count := min(len(run), f.settings.FrameBytes-max(len(f.frame), f.owedBytes))
		f.frame, run = append(f.frame, run[:count]...), run[count:]
		f.runBytes, f.owedBytes, bit = min(f.runBytes+count, 1<<30), f.owedBytes+count, bit+ByteTimeBits*int64(count)
	}
}

func (f *streamFramer) beginRun(bit int64) {
	if f.runBytes > shortRunBytes && f.strict() {
		f.report(f.runBit, checkBitstreamRun(f.runBytes, f.silence))
	}
	if f.silence >= f.settings.minGap() {
		f.settle(bit, false)
	}
	f.paused, f.lastPause = len(f.frame) > 0, f.silence
	f.runBytes, f.runBit, f.silence = 0, bit, 0
}

// overflow ends a frame that has its full length and no gap behind it.
func (f *streamFramer) overflow(bit int64) {
	switch {
	case !f.strict() || !f.exact || f.damaged:
	case f.silence > 0 && (!f.paused || f.silence != f.lastPause || f.settings.FrameBytes < MaxFrameBytes):
		if f.silence < MinGapSyncs {
			f.report(bit, breach(ruleBitstreamGap, "a gap of %d SYNCs between frames; it needs %d", f.silence, MinGapSyncs))
		}
	default:
		f.report(f.startBit, breach(ruleBitstreamSize, "more than %d bytes without a gap of %d SYNCs",
			f.settings.FrameBytes, MinGapSyncs))
		f.exact = false
	}
	f.finish()
}

// settle forgets the bytes owed if the time up to bit pays for them. With final, no frame
// could be longer, so that they are otherwise a breach.
func (f *streamFramer) settle(bit int64, final bool) {
	byteTimes := (bit - f.owedBit) / ByteTimeBits
	paid := byteTimes >= f.settings.minByteTimes(f.owedBytes)
	if f.owedFrames++; !paid && !final {
		return
	}
	if !paid {
		paragraph := ruleAllocation
		if f.strict() {
			paragraph = ruleBitstreamSyncs
		}
		f.report(f.owedBit, breach(paragraph, "%d SYNCs for %d bytes; the allocated rate needs %d",
			byteTimes-int64(f.owedBytes), f.owedBytes, f.settings.MinSyncs(f.owedBytes)))
	}
	f.owedBytes, f.owedFrames = 0, 0
}

func (f *streamFramer) syncs(_, count int64) {
	before := f.silence
	f.silence += count
	switch odd := f.strict() && len(f.frame)%2 != 0; {
	case f.silence < f.gapSyncs:
	case odd && !f.paused && !f.oddRun && before < f.gapSyncs:
		f.oddRun = true // the frame may go on
	case before < f.gapSyncs || f.oddRun && f.silence >= max(maxParsingSyncs, f.gapSyncs):
		f.endFrame()
	}
}

func (f *streamFramer) endFrame() {
	if f.strict() && f.exact && !f.damaged && len(f.frame)%2 != 0 {
		f.report(f.startBit, Settings{Mode: BitstreamMode, FrameBytes: len(f.frame)}.CheckFrameBytes())
	}
	f.finish()
	f.exact = true
}

func (f *streamFramer) finish() {
	switch {
	case len(f.frame) == 0:
	case f.damaged:
		f.stats.Uncorrectable++
	default:
		f.emit(encap.Frame{Data: f.frame, StartBit: f.startBit})
	}
	f.frame, f.damaged, f.paused, f.oddRun = f.frame[:0], false, false, false
}

func (f *streamFramer) delimiter(bit int64, _ bool) {
	if f.strict() {
		f.report(bit, breach(ruleBitstreamOnly, "a delimiter in a bitstream; if the line has packets, set mode to packet"))
	}
}

// damage spoils the frame, since the byte time may have been one of its bytes.
func (f *streamFramer) damage() { f.damaged, f.silence, f.runBytes, f.owedBytes = true, 0, 0, 0 }

func (f *streamFramer) interrupt(bit int64) {
	if f.strict() && f.runBytes > longRunBytes {
		f.report(f.runBit, checkBitstreamRun(f.runBytes, f.silence))
	}
	if f.silence >= f.gapSyncs {
		f.endFrame()
	}
	if f.strict() && f.owedFrames > 0 {
		f.settle(bit, true)
	}
	f.finish()
	f.exact, f.runBytes, f.silence, f.owedBytes, f.owedFrames = false, 0, 0, 0, 0
}
