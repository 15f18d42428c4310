package skylink

import (
	"fmt"
	"slices"
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/protocol/skylink/arq"
)

const (
	// maxSpeakers is how many stations' traffic is put together at one time.
	maxSpeakers = 8
	// maxSigners is how many holders of the key have their counters kept.
	maxSigners = 64
)

var tooManySigners = &refusal{"too_many_stations", "more stations sign with this key than can be tracked; set skylink.peer"}

// audience is the receiving side of a station that only listens, or of a recording.
// It may hear several senders, such as both ends of a link, and keeps them apart.
type audience struct {
	station  *station
	speakers []*speaker // the one heard last comes last
	signers  map[string]*[skylink.Channels]*counter
}

// speaker is what has been overheard of one sender.
type speaker struct {
	identity  string
	unpackers [skylink.Channels]unpacker
	followers [skylink.Channels]*arq.Follower
}

// checkCounter accepts any counter that lies ahead, since a listener misses frames
// between passes and cannot ask for a reset. For the same reason it saves no reserve.
func (a *audience) checkCounter(c *channel, f *skylink.Frame) *refusal {
	keeper := a.station.keeper
	if !c.checkCounter || keeper == nil {
		return nil
	}
	counters := a.signers[string(f.Identity)]
	if counters == nil {
		if len(a.signers) == maxSigners {
			return tooManySigners
		}
		counters = new([skylink.Channels]*counter)
		a.signers[string(f.Identity)] = counters
	}
	if counters[f.Channel] == nil {
		opened, err := keeper.open(fmt.Sprintf("rx%d-%x", f.Channel, f.Identity), 0)
		if err != nil {
			keeper.note(err)
		}
		counters[f.Channel] = &opened
	}
	expected := counters[f.Channel]
	if expected.known && countersApart(expected.next, f.Counter) >= skylink.CounterPeriod/2 {
		return badCounter
	}
	expected.use(f.Counter)
	return nil
}

func (a *audience) receive(now time.Time, c *channel, f *skylink.Frame) {
	from := a.speaker(f.Identity)
	from.followers[c.Channel].Receive(now, f)
	a.station.deliverUnnumbered(from.unpackers[c.Channel], f)
}

func (a *audience) speaker(identity []byte) *speaker {
	for i, known := range a.speakers {
		if known.identity == string(identity) {
			a.speakers = append(slices.Delete(a.speakers, i, i+1), known)
			return known
		}
	}
	if len(a.speakers) == maxSpeakers {
		a.speakers[0].finish()
		a.speakers = slices.Delete(a.speakers, 0, 1)
	}
	s, fresh := a.station, &speaker{identity: string(identity)}
	for id, c := range s.channels {
		to := s.newUnpacker(c)
		deliver := func(payload []byte) { to.Unpack(s.now, payload) }
		fresh.unpackers[id] = to
		fresh.followers[id] = arq.NewFollower(s.plan.format, s.plan.arqTimeout, deliver, s.env.Counters.RX.Dropped)
	}
	a.speakers = append(a.speakers, fresh)
	return fresh
}

func (a *audience) advance(now time.Time) {
	for _, speaker := range a.speakers {
		for _, follower := range speaker.followers {
			follower.Advance(now)
		}
	}
}

func (a *audience) held(channel int) (frames int) {
	for _, speaker := range a.speakers {
		frames += speaker.followers[channel].Held()
	}
	return frames
}

func (a *audience) finish() {
	for _, speaker := range a.speakers {
		speaker.finish()
	}
}

func (s *speaker) finish() {
	for id, follower := range s.followers {
		follower.Flush()
		s.unpackers[id].Abandon()
	}
}
