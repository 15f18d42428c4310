package control

import (
	"net"
	"net/http"
	"slices"
	"sync"
)

const maxConnections = 256

// connections bounds a server's connections. A newcomer is always let in, in place of
// the one that has been silent for longest, so that idle clients cannot lock others out.
type connections struct {
	mu   sync.Mutex
	open []connection // by the time of their last change of state
}

type connection struct {
	net.Conn
	state http.ConnState
}

func (all *connections) track(conn net.Conn, state http.ConnState) {
	all.mu.Lock()
	defer all.mu.Unlock()
	at := slices.IndexFunc(all.open, func(c connection) bool { return c.Conn == conn })
	if state == http.StateNew && len(all.open) == maxConnections {
		at = max(0, slices.IndexFunc(all.open, func(c connection) bool { return c.state != http.StateActive }))
		all.open[at].Close()
	}
	if at >= 0 {
		all.open = slices.Delete(all.open, at, at+1)
	}
	if state == http.StateNew || at >= 0 && state != http.StateClosed {
		all.open = append(all.open, connection{conn, state})
	}
}
