package skylink

import (
	"fmt"
	"slices"
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/protocol/skylink/arq"
)

const (
	// maxSenders is how many stations' traffic is put together at one time.
	maxSenders = 8
	// maxSigners is how many holders of the key have their counters kept.
	maxSigners = 64
)

var tooManySigners = &refusal{"too_many_stations", "more stations sign with this key than can be tracked; set skylink.peer"}

// listener is the receiving side of a station that only listens, or of a recording.
// It may hear several senders, such as both ends of a link, and keeps them apart.
type listener struct {
	station *station
	senders []*sender // the one heard last comes last
	signers map[string]*[skylink.Channels]*counter
}

// sender is what has been overheard of one sender.
type sender struct {
	identity  string
	unpackers [skylink.Channels]unpacker
	followers [skylink.Channels]*arq.Follower
	orders    [skylink.Channels]frameOrder
}

// checkCounter accepts any counter that lies ahead, since a listener misses frames
// between passes and cannot ask for a reset. For the same reason it saves no reserve.
func (l *listener) checkCounter(c *channel, f *skylink.Frame) *refusal {
	keeper := l.station.keeper
	if !c.checkCounter || keeper == nil {
		return nil
	}
	counters := l.signers[string(f.Identity)]
	if counters == nil {
		if len(l.signers) == maxSigners {
			return tooManySigners
		}
		counters = new([skylink.Channels]*counter)
		l.signers[string(f.Identity)] = counters
	}
	if counters[f.Channel] == nil {
		opened, err := keeper.open(c.receiveKey.id, fmt.Sprintf("rx%d-%x", f.Channel, f.Identity), 0)
		if err != nil {
			keeper.note(err)
		}
		counters[f.Channel] = &opened
	}
	expected := counters[f.Channel]
	if !expected.admits(f.Counter, 0) {
		return badCounter
	}
	expected.use(f.Counter)
	return nil
}

func (l *listener) receive(now time.Time, c *channel, f *skylink.Frame) {
	from := l.sender(f.Identity)
	from.followers[c.Channel].Receive(now, f)
	l.station.deliverUnnumbered(from.unpackers[c.Channel], f)
}

func (l *listener) sender(identity []byte) *sender {
	for i, known := range l.senders {
		if known.identity == string(identity) {
			l.senders = append(slices.Delete(l.senders, i, i+1), known)
			return known
		}
	}
	if len(l.senders) == maxSenders {
		l.senders[0].finish()
		l.senders = slices.Delete(l.senders, 0, 1)
	}
	s, fresh := l.station, &sender{identity: string(identity)}
	for id, c := range s.channels {
		to := s.newUnpacker(c)
		deliver := func(payload []byte) { to.Unpack(s.now, payload) }
		fresh.unpackers[id] = to
		fresh.followers[id] = arq.NewFollower(s.plan.format, s.plan.arqTimeout, deliver, s.env.Counters.RX.Dropped)
	}
	l.senders = append(l.senders, fresh)
	return fresh
}

func (l *listener) advance(now time.Time) {
	for _, sender := range l.senders {
		for _, follower := range sender.followers {
			follower.Advance(now)
		}
	}
}

func (l *listener) held(channel int) (frames int) {
	for _, sender := range l.senders {
		frames += sender.followers[channel].Held()
	}
	return frames
}

func (l *listener) finish() {
	for _, sender := range l.senders {
		sender.finish()
	}
}

func (s *sender) finish() {
	for id, follower := range s.followers {
		follower.Flush()
		s.unpackers[id].Abandon()
	}
}
