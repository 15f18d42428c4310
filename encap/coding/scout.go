package coding

import (
	"fmt"
	"strings"

	"spacegw/encap/internal/framesync"
)

const (
	// A sample is examined at its first size, and whenever it has grown fourfold.
	firstSampleBytes = 1 << 10
	fullSampleBytes  = 64 << 10
	// restBytes pass between two samples, so that noise stays cheap.
	restBytes = 64 * fullSampleBytes
)

// scout looks for the reason why a line has no markers: it searches a sample of
// the input for them in each other form that they could take.
type scout struct {
	form   lineForm
	marker []byte
	hint   string

	held     []byte
	examined int // bytes of held
	resting  int // bytes still to let pass
}

// dismiss forgets everything, now that the line works.
func (s *scout) dismiss() { s.hint, s.held, s.examined = "", s.held[:0], 0 }

func (s *scout) sample(line []byte) {
	if s.resting > 0 {
		s.resting -= len(line)
		return
	}
	s.held = append(s.held, line[:min(len(line), fullSampleBytes-len(s.held))]...)
	if len(s.held) == fullSampleBytes || len(s.held) >= max(firstSampleBytes, 4*s.examined) {
		s.examine(2)
	}
	if len(s.held) == fullSampleBytes {
		s.held, s.examined, s.resting = s.held[:0], 0, restBytes
	}
}

// conclude makes the best of a stream that ended before the sample was full.
func (s *scout) conclude() {
	if s.hint == "" && len(s.held) > 0 {
		s.examine(1)
	}
	s.held, s.examined = s.held[:0], 0
}

func (s *scout) examine(leastMarkers uint64) {
	s.examined, s.hint = len(s.held), ""
	if s.count(s.recoverBits(s.form), s.marker) > 0 {
		return
	}
	for i := range 8 {
		form := lineForm{soft: s.form.soft != (i&4 != 0), convolutional: i&2 != 0, nrzm: i&1 != 0}
		bits := s.recoverBits(form)
		for _, marker := range [][]byte{s.marker, []byte(attachedMarker), []byte(codeMarker)} {
			if s.count(bits, marker) >= leastMarkers {
				s.hint = s.advise(form, string(marker))
				return
			}
		}
	}
}

func (s *scout) recoverBits(form lineForm) (bits []byte) {
	r := newBitRecovery(form, func(more []byte) { bits = append(bits, more...) })
	r.feed(s.held)
	r.flush()
	return bits
}

func (s *scout) count(bits, marker []byte) uint64 {
	sync := framesync.New(framesync.Config{Marker: marker, FrameBytes: 1})
	sync.Feed(bits, func(framesync.Candidate) framesync.Verdict { return framesync.Good })
	return sync.Stats().Markers
}

func (s *scout) advise(form lineForm, marker string) string {
	var changes []string
	add := func(differs bool, format string, args ...any) {
		if differs {
			changes = append(changes, fmt.Sprintf(format, args...))
		}
	}
	add(form.soft && !s.form.soft, "take the input as soft symbols")
	add(!form.soft && s.form.soft, "take the input as bits, not soft symbols")
	add(form.convolutional != s.form.convolutional, "set coding.convolutional to %t", form.convolutional)
	add(form.nrzm != s.form.nrzm, "set coding.nrzm to %t", form.nrzm)
	add(marker != string(s.marker), "expect the marker %X (see coding.ldpc, coding.blocks and coding.marker)", marker)
	return "markers appear only with other settings: " + strings.Join(changes, ", and ")
}
