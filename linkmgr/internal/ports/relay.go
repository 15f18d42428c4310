package ports

import (
	"strings"
	"sync"
	"time"

	"spacegw/internal/ring"
	"spacegw/linkmgr/internal/session"
)

const relayQueueBytes = 1 << 20

// Exchange passes relayed frames between a gateway's links. Its zero value is ready.
type Exchange struct {
	mu      sync.Mutex // also makes one producer of all the senders
	inboxes map[string]*Inbox
}

// Inbox is the session.Source of the frames that are relayed to one link.
type Inbox struct {
	queue    *ring.Packets
	arrived  func()
	counters *session.Counters
	frame    []byte
}

// Join makes a link's inbox. arrived is called, on another goroutine, for each frame.
func (e *Exchange) Join(link string, counters *session.Counters, arrived func()) *Inbox {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.inboxes == nil {
		e.inboxes = map[string]*Inbox{}
	}
	inbox := &Inbox{queue: ring.NewPackets(relayQueueBytes), arrived: arrived, counters: counters}
	e.inboxes[strings.ToLower(link)] = inbox
	return inbox
}

// Leave removes a link's inbox, if it has one.
func (e *Exchange) Leave(link string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.inboxes, strings.ToLower(link))
}

// Send queues a copy of a frame for a link, or returns the reason why it cannot.
func (e *Exchange) Send(link string, frame []byte) (dropReason string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch inbox := e.inboxes[strings.ToLower(link)]; {
	case inbox == nil:
		return "no_destination"
	case !inbox.queue.Push(nil, frame):
		return "relay_full"
	default:
		inbox.arrived()
		return ""
	}
}

// Pending implements session.Source.
func (in *Inbox) Pending() bool { return !in.queue.Empty() }

// Next implements session.Source.
func (in *Inbox) Next(time.Time) []byte {
	if in.frame, _ = in.queue.Pop(in.frame[:0]); len(in.frame) == 0 {
		return nil
	}
	return in.counters.CountSent(in.frame)
}

// Discard drops and counts what waits.
func (in *Inbox) Discard(reason string) { in.counters.TX.Dropped.Add(reason, in.queue.Discard()) }
