package hrdl

import "spacegw/encap"

// packetFramer finds what lies between START and END (3.3.3.1).
type packetFramer struct {
	*output
	settings Settings

	inside     bool
	frame      []byte // up to the longest that is allowed
	frameBytes int
	startBit   int64
	damaged    bool
	cut        bool
	runBytes   int
	longestRun int
	longestBit int64 // where that run starts

	// certain says that the framer knows it is between packets, and did not join one midway.
	certain    bool
	gapSyncs   int64
	strayBytes int
	// previousBytes is the length of the last packet, or 0 if it was not seen whole.
	previousBytes int
	ruledOut      Schemes
}

func (f *packetFramer) data(bit int64, run []byte) {
	if !f.inside {
		f.stray(bit, len(run))
		return
	}
	if f.frameBytes += len(run); f.frameBytes <= MaxFrameBytes {
		f.frame = append(f.frame, run...)
	}
	if f.runBytes += len(run); f.runBytes > f.longestRun {
		f.longestRun, f.longestBit = f.runBytes, bit-ByteTimeBits*int64(f.runBytes-len(run))
	}
}

func (f *packetFramer) stray(bit int64, count int) {
	if f.certain && f.strayBytes == 0 {
		f.report(bit, breach(ruleDelimiters, "data without a START delimiter"))
	}
	f.strayBytes, f.previousBytes = min(f.strayBytes+count, MaxFrameBytes), 0
	f.stats.SkippedBits += ByteTimeBits * uint64(count)
	if f.stats.Markers == 0 && (f.certain || f.strayBytes == MaxFrameBytes) {
		f.stats.Hint = "the line has data but no START delimiter; if it is a byte stream, set mode to bitstream or station"
	}
}

func (f *packetFramer) syncs(_, count int64) {
	if f.runBytes = 0; !f.inside {
		f.gapSyncs += count
		f.certain = f.certain || f.gapSyncs >= LockOnSyncs && f.strayBytes == 0
	}
}

func (f *packetFramer) delimiter(bit int64, start bool) {
	switch {
	case start:
		f.begin(bit)
	case f.inside:
		f.end()
	case f.strayBytes > 0:
		f.countCut()
	case f.certain:
		f.report(bit, breach(ruleDelimiters, "an END delimiter without a packet"))
	}
	f.inside, f.certain, f.gapSyncs, f.strayBytes, f.cut = start, true, 0, 0, false
}

// countCut counts a packet once, though its start and its end may be seen apart.
func (f *packetFramer) countCut() {
	if !f.cut {
		f.stats.Cut++
	}
	f.cut = true
}

func (f *packetFramer) begin(bit int64) {
	if f.inside {
		if !f.damaged {
			f.report(f.startBit, breach(ruleDelimiters, "a packet without an END delimiter"))
		}
		f.countCut()
	} else if f.previousBytes > 0 {
		f.checkSpacing(bit)
	}
	f.stats.Markers++
	f.stats.Hint = ""
	f.frame, f.frameBytes, f.startBit, f.damaged = f.frame[:0], 0, bit, false
	f.runBytes, f.longestRun, f.previousBytes = 0, 0, 0
}

func (f *packetFramer) checkSpacing(bit int64) {
	if f.gapSyncs < MinGapSyncs {
		f.report(bit, breach(rulePacketGap, "a gap of %d SYNCs between packets; it needs %d", f.gapSyncs, MinGapSyncs))
	}
	syncs := (bit-f.startBit)/ByteTimeBits - int64(f.previousBytes+f.settings.delimiters())
	if needed := f.settings.MinSyncs(f.previousBytes); syncs < needed {
		f.report(f.startBit, breach(rulePacketSyncs, "%d SYNCs for a packet of %d bytes; the allocated rate needs %d",
			syncs, f.previousBytes, needed))
	}
}

func (f *packetFramer) end() {
	if f.damaged {
		f.stats.Uncorrectable++
		return
	}
	f.previousBytes = f.frameBytes
	f.report(f.longestBit, checkPacketRun(f.longestRun))
	if f.frameBytes == 0 || f.frameBytes > MaxFrameBytes {
		f.report(f.startBit, checkPacketSize(f.frameBytes))
		f.stats.Uncorrectable++
		return
	}
	// An odd length is a breach of its own, and the multiplexer discards the packet.
	if after := f.ruledOut.After(f.frameBytes, f.longestRun); after != f.ruledOut && f.frameBytes%2 == 0 {
		f.ruledOut = after
		f.report(f.startBit, after.Check())
	}
	f.emit(encap.Frame{Data: f.frame, StartBit: f.startBit})
}

// damage between packets may have been a START.
func (f *packetFramer) damage() { f.damaged, f.certain, f.previousBytes = true, false, 0 }

func (f *packetFramer) interrupt(int64) {
	if f.inside {
		f.countCut()
	}
	f.inside, f.certain, f.gapSyncs, f.strayBytes, f.previousBytes = false, false, 0, 0, 0
}
