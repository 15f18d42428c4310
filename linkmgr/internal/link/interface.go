package link

import (
	"time"

	"spacegw/linkmgr/internal/hold"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel"
)

// interfaceSide joins a session's routes to the link's interface.
type interfaceSide struct {
	counters *session.Counters
	iface    *tunnel.Interface // nil on a link without one
	cargo    session.Cargo
	lanes    map[session.Route]int
	arrived  <-chan struct{}
	up       bool
	sends    bool
	misfits  uint64      // packets in a row that are of the other mode
	held     *hold.Store // nil on a link without `hold`
}

func newInterfaceSide(config *Config, iface *tunnel.Interface, counters *session.Counters) interfaceSide {
	h := interfaceSide{counters: counters, iface: iface, cargo: config.Interface, sends: config.Sends}
	if iface != nil {
		shape := config.Plan.Shape()
		queue := tunnel.QueueConfig{BitsPerSecond: config.RateBps * shape.PayloadShare, MaxPacketBytes: shape.MaxPacketBytes}
		h.lanes, queue.LaneByDSCP = assignLanes(shape.Streams, h.cargo)
		queue.Lanes = max(1, len(h.lanes))
		h.sends = h.sends && len(h.lanes) > 0
		iface.Attach(queue)
		iface.SetSpeed(config.RateBps)
		h.arrived = iface.Arrived()
	}
	return h
}

// assignLanes gives each interface stream a lane of the send queue. Lane 0 takes
// what no DSCP list claims.
func assignLanes(streams []session.Stream, cargo session.Cargo) (lanes map[session.Route]int, byDSCP [64]uint8) {
	lanes = map[session.Route]int{}
	for _, stream := range streams {
		if stream.Cargo == cargo && len(stream.DSCP) == 0 {
			lanes[stream.Route] = 0
			break
		}
	}
	for _, stream := range streams {
		if stream.Cargo == cargo && len(stream.DSCP) > 0 {
			lane := len(lanes)
			lanes[stream.Route] = lane
			for _, dscp := range stream.DSCP {
				byDSCP[dscp] = uint8(lane)
			}
		}
	}
	return lanes, byDSCP
}

func (h *interfaceSide) source(route session.Route) session.Source {
	if lane, ok := h.lanes[route]; ok {
		return &laneSource{interfaceSide: h, lane: lane}
	}
	return session.NoSource{}
}

type laneSource struct {
	*interfaceSide
	lane int
}

func (s *laneSource) Pending() bool { return s.iface.Pending(s.lane) }

func (s *laneSource) Next(now time.Time) []byte {
	return s.counters.CountSent(s.iface.Next(now, s.lane))
}

func (h *interfaceSide) deliver(route session.Route, packet []byte) {
	if route.Cargo != h.cargo {
		h.misfits++
		h.counters.RX.Dropped.Count("no_destination")
		return
	}
	h.checkKind(packet)
	h.counters.CountDelivered(packet)
	h.iface.Deliver(packet)
}

// setUp makes the carrier follow the link. What waits when the link goes would be
// stale when it returns, unless the link is told to hold it.
func (h *interfaceSide) setUp(up bool) {
	if h.iface != nil && up != h.up && h.held == nil {
		h.iface.Discard("link_down")
		h.iface.SetCarrier(up)
	}
	h.up = up
}

func (h *interfaceSide) collect(now time.Time) {
	switch {
	case h.iface == nil:
	case !h.up && h.held == nil:
		h.iface.Discard("link_down")
	case !h.sends:
		h.iface.Discard("receive_only")
	default:
		h.iface.Collect(now)
	}
}

func (h *interfaceSide) flush() {
	if h.iface != nil {
		h.iface.Flush()
	}
}

func (h *interfaceSide) takeDrops(count func(sending bool, reason string, n uint64)) {
	if h.iface != nil {
		h.iface.TakeDrops(count)
	}
}
