package ports

import (
	"slices"

	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel/port"
)

// Datagrams is the part of a route's Source whose senders cannot be made to wait.
func (s *Set) Datagrams(route session.Route) session.Source {
	all, ok := s.Source(route).(*source)
	if !ok {
		return session.NoSource{}
	}
	all.lanes = slices.DeleteFunc(all.lanes, func(l portLane) bool { return l.Kind != port.Datagrams })
	return all
}
