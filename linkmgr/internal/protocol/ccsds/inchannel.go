package ccsds

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/session"
)

// A link that takes any spacecraft's frames keeps state for at most so many channels,
// and streams of up to 64 KiB each. The longest unheard make way.
const (
	maxChannels = 256
	maxStreams  = 256
)

type channelKey uint32

func keyOf(scid, vcid int) channelKey { return channelKey(scid<<6 | vcid) }

// inChannel is what arrives on one virtual channel of one spacecraft.
type inChannel struct {
	*receiver
	settings *channelPlan // nil if it is not configured
	totals   status.VirtualChannel
	heardAt  time.Time
	// counts are those of expedited and of sequenced frames, which run apart.
	counts   [sequenced + 1]framecount.Follower
	streams  []*inStream
	listener *cop1.Listener // nil unless COP-1 is overheard
	// commandAt is when a command last came for a FARM that the channel lacks.
	commandAt time.Time
	// countedAt is when a count was last followed.
	countedAt time.Time
	// firstCount began the present run of counts, in the link's frame number firstFrame.
	firstCount, firstFrame uint64
	looped                 bool // the frame with firstCount has come again, and was taken for a new start
}

func (r *receiver) inChannel(f *parts) *inChannel {
	c := r.latest
	if c == nil || c.totals.VCID != f.vcid || c.totals.SCID != f.scid {
		if c = r.channels[keyOf(f.scid, f.vcid)]; c == nil {
			c = &inChannel{receiver: r, settings: r.plan.byVCID[f.vcid], totals: status.VirtualChannel{SCID: f.scid, VCID: f.vcid}}
			if reliable := c.settings != nil && c.settings.reliable; (reliable || r.plan.commandsOnly) && !r.plan.twoWay {
				c.overhear()
			}
			r.channels[keyOf(f.scid, f.vcid)] = c
			r.makeRoom(c)
		}
		r.latest = c
	}
	c.heardAt = r.now
	return c
}

func (r *receiver) makeRoom(keep *inChannel) {
	for len(r.channels) > maxChannels || r.streamCount > maxStreams {
		var oldest *inChannel
		for _, c := range r.channels {
			if c != keep && (oldest == nil || c.heardAt.Before(oldest.heardAt)) {
				oldest = c
			}
		}
		oldest.breakStreams()
		r.streamCount -= len(oldest.streams)
		delete(r.channels, keyOf(oldest.totals.SCID, oldest.totals.VCID))
	}
}

func (r *receiver) sorted() []*inChannel {
	return slices.SortedFunc(maps.Values(r.channels), func(a, b *inChannel) int {
		return cmp.Or(a.totals.SCID-b.totals.SCID, a.totals.VCID-b.totals.VCID)
	})
}

func (c *inChannel) countFrame(hasData bool) {
	if hasData {
		c.dataAt = c.now
	}
	if c.totals.Frames++; c.corrected {
		c.totals.Corrected++
	}
}

// dropPartial drops every packet that has arrived in part.
func (c *inChannel) dropPartial() {
	for _, s := range c.streams {
		s.dropPartial()
	}
}

// breakStreams is dropPartial where data was lost, which leaves a hole in a byte stream.
func (c *inChannel) breakStreams() {
	for _, s := range c.streams {
		s.interrupt()
	}
}

// take delivers what a frame carries.
func (c *inChannel) take(h *header, z *zone) {
	if len(h.channelInsert) > 0 {
		claimed := c.settings != nil && c.settings.insertService
		c.deliverInsert(session.Route{Cargo: session.Insert, Channel: h.vcid}, h.channelInsert, claimed)
	}
	if z.content == nothing {
		return
	}
	s := c.stream(h.subchannel)
	if s == nil {
		c.counters.RX.Dropped.Count(dropSubchannel)
		return
	}
	if h.grouped {
		if s.counted && z.counter != s.nextCounter {
			s.interrupt()
		}
		s.counted, s.nextCounter = true, z.counter+1
	}
	s.take(z)
}

// stream returns nil for a sub-channel that a configured channel does not have.
func (c *inChannel) stream(subchannel int) *inStream {
	for _, s := range c.streams {
		if s.subchannel == subchannel {
			return s
		}
	}
	s := &inStream{inChannel: c, subchannel: subchannel, route: session.Route{Channel: c.totals.VCID, Subchannel: subchannel}}
	if c.settings != nil && (c.settings.grouped || !c.settings.streams[0].anyCargo) {
		if s.settings = c.settings.stream(subchannel); s.settings == nil {
			return nil
		} else if s.settings.anyCargo {
			s.settings = nil
		} else {
			s.route.Subchannel = s.settings.subchannel
		}
	}
	s.unpacker = packet.Unpacker{Deliver: s.takePacket, Discard: s.discard}
	c.streams = append(c.streams, s)
	c.streamCount++
	c.makeRoom(c)
	return s
}
