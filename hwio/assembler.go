package hwio

// frameAssembler collects the chunks of one Read, among them frames that came in parts.
type frameAssembler struct {
	chunks []Chunk
	frames []byte // the batch's whole frames, and from start on the unfinished one
	start  int
	stamp  Stamp // of the unfinished frame's first part
}

// startBatch lets go of the chunks so far.
func (a *frameAssembler) startBatch() {
	if a.chunks = a.chunks[:0]; a.start > 0 {
		a.frames, a.start = append(a.frames[:0], a.unfinished()...), 0
	}
}

func (a *frameAssembler) unfinished() []byte { return a.frames[a.start:] }

func (a *frameAssembler) add(part []byte, stamp Stamp) {
	if len(a.frames) == a.start {
		a.stamp = stamp
	}
	a.frames = append(a.frames, part...)
}

// emit makes a chunk of the unfinished frame, without its header.
func (a *frameAssembler) emit(headerBytes int) {
	end := len(a.frames)
	a.chunks = append(a.chunks, Chunk{Data: a.frames[a.start+headerBytes : end : end], Stamp: a.stamp})
	a.start = end
}

func (a *frameAssembler) discard() { a.frames = a.frames[:a.start] }

func (a *frameAssembler) noise(data []byte) {
	a.chunks = append(a.chunks, Chunk{Data: data, Noise: true})
}
