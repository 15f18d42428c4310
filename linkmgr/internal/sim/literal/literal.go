// Package literal is a model, for tests, of an OISL terminal of another make. It shares only
// the header, the CRCs and the line coding with spacegw, and takes the other reading wherever
// the standard has two:
//
//   - every frame has a new TXFN, even a resend, so only the payload's number gives the order;
//   - it sends a NAK for a TXFN that it has missed;
//   - a payload header counts only the continued bytes that are in this frame;
//   - MGMT fields run from the highest bit, and report any frame that it has lately received;
//   - every header has the measured time of the third frame before it;
//   - IDLE payloads are zeros, and it sends no link reports and no name for its session.
package literal

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"time"

	"spacegw/encap"
	"spacegw/encap/oisl"
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	lineBits = 8 * 3117
	// stampLag is its TS-applies.
	stampLag = 3
	// gpsLessUnixSeconds is all that matters of the two epochs within a minute.
	gpsLessUnixSeconds = 18
)

// Terminal describes the model.
type Terminal struct {
	// HoldoffFrames and MaxResends are the ARQ parameters of Table 2-11.
	HoldoffFrames, MaxResends int
	// ReportInterval is the time between MGMT frames; 0 sends none.
	ReportInterval time.Duration
	// LSBFirst makes it read Table 2-14 as spacegw first does.
	LSBFirst bool
}

// Profile returns the terminal as a protocol without settings, for frames that cross uncoded.
func (t Terminal) Profile() session.Profile {
	return session.Profile{Name: "literal", Configure: func(_ *config.Section, link session.Link) session.Plan {
		return &plan{t, session.Airtime(lineBits, link.RateBps)}
	}}
}

type plan struct {
	Terminal
	frameTime time.Duration
}

func (p *plan) Shape() session.Shape {
	return session.Shape{MaxFrameBytes: oisl.FrameBytes, MaxPacketBytes: oisl.MaxPacketBytes}
}
func (p *plan) NewEncoder() encap.Encoder       { return nil }
func (p *plan) NewDecoder() encap.Decoder       { return nil }
func (p *plan) LineBits([]byte) float64         { return lineBits }
func (p *plan) FrameBytes([]byte) int           { return oisl.FrameBytes }
func (p *plan) Describe([]byte) []session.Field { return nil }
func (p *plan) Explain() []session.Fact         { return nil }

func (p *plan) NewSession(env session.Env) (session.Session, error) {
	random := rand.New(rand.NewPCG(env.Seed, 0))
	return &terminal{
		plan: p, env: env, random: random, txfn: oisl.FrameNumber(random.Uint32()),
		packer:   packer{source: env.Host.Source(route)},
		unpacker: unpacker{env: env, held: map[int][]byte{}},
	}, nil
}

var route = session.Route{Cargo: session.Ethernet}

type terminal struct {
	*plan
	env    session.Env
	random *rand.Rand
	packer
	unpacker

	txfn       oisl.FrameNumber
	unanswered []*sentFrame
	answers    []oisl.Header // of which RXFN and Ack count
	heardAt    time.Time
	// acquired stands for PAT: the far end has shown that it hears this one.
	acquired bool

	departures [stampLag]oisl.Timestamp // of the latest frames, the oldest first
	sightings  [8]sighting              // of the latest frames, by TXFN
	newest     oisl.FrameNumber
	recent     []oisl.Header
	reportable [][2]oisl.Timestamp // arrival and departure
	reportAt   time.Time
}

type sentFrame struct {
	kind    oisl.FrameType
	payload []byte
	numbers []oisl.FrameNumber // of each copy
	sentAt  time.Time
}

type sighting struct {
	txfn    oisl.FrameNumber
	arrival hwio.Stamp
}

func timestamp(stamp hwio.Stamp) oisl.Timestamp {
	return oisl.Timestamp{
		Seconds: uint8((stamp.UnixNanos/1e9 + gpsLessUnixSeconds) % 60), Picoseconds: uint64(stamp.UnixNanos%1e9)*1000 + uint64(stamp.Picos),
	}
}

func (t *terminal) Receive(now time.Time, frame session.Frame) {
	h, ok := oisl.ParseHeader(frame.Data)
	if !ok || !oisl.CheckPayload(frame.Data) {
		return
	}
	t.env.Counters.RX.Frames++
	doubled := slices.Contains(t.recent, h) // a resend has another time
	t.recent = append(t.recent[max(0, len(t.recent)-64):], h)
	if h.AckValid && h.Ack {
		t.acquired = true
		t.unanswered = slices.DeleteFunc(t.unanswered, func(f *sentFrame) bool { return slices.Contains(f.numbers, h.RXFN) })
	}
	if h.TXFN == t.newest+2 && len(t.answers) == 0 {
		t.answers = append(t.answers, oisl.Header{RXFN: h.TXFN - 1})
	}
	t.heardAt, t.newest, t.sightings[h.TXFN%8] = now, h.TXFN, sighting{h.TXFN, frame.Stamp}
	if stamped := h.TXFN - oisl.FrameNumber(h.SentApplies); t.sightings[stamped%8].txfn == stamped {
		const choices = 16
		t.reportable = append(t.reportable[max(0, len(t.reportable)-choices):], [2]oisl.Timestamp{timestamp(t.sightings[stamped%8].arrival), h.Sent})
	}
	if h.Type != oisl.Idle && !doubled {
		t.answers = append(t.answers, oisl.Header{RXFN: h.TXFN, Ack: true})
	}
	if h.Type == oisl.Data {
		t.store(now, oisl.Payload(frame.Data))
	}
}

func (t *terminal) holdoff() time.Duration { return time.Duration(t.HoldoffFrames) * t.frameTime }

func (t *terminal) Advance(now time.Time) {
	t.unanswered = slices.DeleteFunc(t.unanswered, func(f *sentFrame) bool {
		givenUp := len(f.numbers) > t.MaxResends && now.Sub(f.sentAt) >= t.holdoff()
		if givenUp && t.MaxResends > 0 {
			t.env.Counters.TX.Dropped.Count("unacknowledged_frame")
		}
		return givenUp
	})
	t.giveUpGaps(now, time.Duration(t.MaxResends+1)*t.holdoff())
}

func (t *terminal) Transmit(now time.Time, dst []byte, fill bool) []byte {
	f := t.choose(now)
	if f.kind == oisl.Idle && !fill {
		return dst
	}
	h := oisl.Header{TXFN: t.txfn, Type: f.kind, Sent: t.departures[0], SentApplies: stampLag, FCCH: oisl.NoFCCH()}
	if len(t.answers) > 0 {
		h.RXFN, h.Ack, h.AckValid, t.answers = t.answers[0].RXFN, t.answers[0].Ack, true, t.answers[1:]
	}
	f.numbers, f.sentAt = append(f.numbers, t.txfn), now
	t.txfn++
	dst = append(dst, make([]byte, oisl.FrameBytes)...)
	frame := dst[len(dst)-oisl.FrameBytes:]
	copy(oisl.Payload(frame), f.payload)
	oisl.SealPayload(frame)
	h.Put(frame)
	return dst
}

func (t *terminal) choose(now time.Time) *sentFrame {
	for _, f := range t.unanswered {
		if len(f.numbers) <= t.MaxResends && now.Sub(f.sentAt) >= t.holdoff() {
			t.env.Counters.TX.Retransmits++
			return f
		}
	}
	f := new(sentFrame)
	if t.ReportInterval > 0 && !now.Before(t.reportAt) && len(t.reportable) > 0 {
		f.kind, f.payload = oisl.Management, t.report(t.reportable[t.random.IntN(len(t.reportable))])
		t.reportAt, t.reportable = now.Add(t.ReportInterval), nil
	} else if f.payload = t.pack(now); f.payload != nil {
		f.kind = oisl.Data
	} else {
		return f
	}
	t.unanswered = append(t.unanswered, f)
	return f
}

// report is Table 2-14 without a range, as one number.
func (t *terminal) report(times [2]oisl.Timestamp) []byte {
	const bytes = 12
	number, position := new(big.Int), uint(0)
	for _, field := range [][2]uint64{
		{6, uint64(times[0].Seconds)}, {40, times[0].Picoseconds}, {6, uint64(times[1].Seconds)}, {40, times[1].Picoseconds},
	} {
		shift := position
		if position += uint(field[0]); !t.LSBFirst {
			shift = 8*bytes - position
		}
		number.Or(number, new(big.Int).Lsh(new(big.Int).SetUint64(field[1]), shift))
	}
	payload := number.FillBytes(make([]byte, bytes))
	if t.LSBFirst {
		slices.Reverse(payload)
	}
	return payload
}

func (t *terminal) Schedule(time.Duration)       {}
func (t *terminal) Probe(bool) bool              { return true }
func (t *terminal) TakeHandoff() session.Handoff { return session.Handoff{} }
func (t *terminal) HandedOver(session.Handoff)   {}

func (t *terminal) Departed(stamp hwio.Stamp) {
	copy(t.departures[:], t.departures[1:])
	t.departures[stampLag-1] = timestamp(stamp)
}

func (t *terminal) Deadlines() (advance, transmit time.Time) { return advance, transmit }
func (t *terminal) Interrupt(time.Time)                      {}
func (t *terminal) Report(_ time.Time, link *status.Link)    { link.OISL = new(status.OISL) }

func (t *terminal) State(now time.Time) session.State {
	return session.State{Up: now.Sub(t.heardAt) < time.Second/2 && (t.acquired || t.MaxResends == 0)}
}
