package framing

const (
	// ConvincingBits is the evidence that makes a frame of some bytes.
	ConvincingBits = 24

	fecfBits    = 16
	channelBits = 3
	// A count is near if it has moved by less than 2^nearBits.
	nearBits = 5
	// maxSpacecraft are remembered at once.
	maxSpacecraft = 8
)

// Memory holds the latest header of each channel. Its zero value is empty.
type Memory struct {
	spacecraft []spacecraft
	oldest     int
}

type spacecraft struct {
	latest   Header
	heard    uint64 // a bit for each channel
	channels [64]Header
}

func (m *Memory) find(scid uint16) *spacecraft {
	for i := range m.spacecraft {
		if m.spacecraft[i].latest.SCID == scid {
			return &m.spacecraft[i]
		}
	}
	return nil
}

// Empty reports whether nothing has been learnt.
func (m *Memory) Empty() bool { return len(m.spacecraft) == 0 }

// Knows reports whether a header is of a spacecraft that has been learnt.
func (m *Memory) Knows(h Header) bool { return m.find(h.SCID) != nil }

// Latest returns the last header that was learnt of the same channel.
func (m *Memory) Latest(h Header) (Header, bool) {
	if s := m.find(h.SCID); s != nil && s.heard>>h.Channel&1 != 0 {
		return s.channels[h.Channel], true
	}
	return Header{}, false
}

// Learn records a header.
func (m *Memory) Learn(h Header) {
	s := m.find(h.SCID)
	switch {
	case s != nil:
	case len(m.spacecraft) < maxSpacecraft:
		m.spacecraft = append(m.spacecraft, spacecraft{})
		s = &m.spacecraft[len(m.spacecraft)-1]
	default:
		s, m.oldest = &m.spacecraft[m.oldest], (m.oldest+1)%maxSpacecraft
		s.heard = 0
	}
	s.latest, s.channels[h.Channel] = h, h
	s.heard |= 1 << h.Channel
}

// Evidence weighs how well a header goes on from those that have been learnt.
func (m *Memory) Evidence(f *Format, h Header) (bits int) {
	s := m.find(h.SCID)
	if s == nil {
		return 0
	}
	bits = f.identityBits + masterCountBits(h, s.latest)
	if s.heard>>h.Channel&1 != 0 {
		earlier := s.channels[h.Channel]
		if bits += channelBits; h.Step(earlier) == 0 {
			bits += max(0, int(h.CountBits)-nearBits)
		}
		bits += countBits(h, earlier)
	}
	return bits
}

// Advance weighs how the counts have moved between two frames of one spacecraft.
// It is 0 if they stand still, as any bytes do that every frame repeats.
func Advance(h, earlier Header) int {
	if h.Channel != earlier.Channel {
		return masterCountBits(h, earlier)
	}
	return masterCountBits(h, earlier) + countBits(h, earlier)
}

func countBits(h, earlier Header) int { return stepBits(h.Step(earlier), int(h.CountBits)) }

func masterCountBits(h, earlier Header) int {
	return stepBits(int(h.MasterCount-earlier.MasterCount), 8)
}

func stepBits(step, countBits int) int {
	switch {
	case step == 1:
		return countBits - 1
	case step > 1 && step < 1<<nearBits:
		return countBits - nearBits
	}
	return 0
}
