package flown

import (
	"bytes"
	"slices"
	"time"

	"spacegw/linkmgr/internal/session"
)

// The states of a channel's ARQ.
const (
	off = iota
	initial
	on
)

const (
	horizon, sendRing, resendQueue = 16, 24, 16
	keepAlive                      = 3000 * ms
)

type channel struct {
	*plan
	env    session.Env
	route  session.Route
	source session.Source

	sendCounter, expectedCounter int
	resetQueued                  bool
	framesInWindow               int
	arq
}

// arq is what a restart of the session forgets.
type arq struct {
	state, id int
	// ring holds the packets from the oldest unacknowledged one, of which sent have gone.
	ring         [][]byte
	oldest, sent int
	resends      []int
	rx           int
	held         map[int][]byte

	replyPending, requestWanted, ackOwed     bool
	sendProgress, receiveProgress, controlAt time.Time
}

func (c *channel) restart(now time.Time, state, id int) {
	c.env.Counters.TX.Dropped.Add(DropDiscarded, uint64(len(c.ring)))
	c.arq = arq{state: state, id: id, held: map[int][]byte{}, sendProgress: now, receiveProgress: now}
}

func (c *channel) advance(now time.Time) {
	if c.state != off && (now.Sub(c.sendProgress) > c.timeout || now.Sub(c.receiveProgress) > c.timeout) {
		c.restart(now, off, 0)
	}
	if c.state == off && c.Connects && c.route.Channel == 0 {
		c.restart(now, initial, int(now.Sub(c.env.Start)/ms))
	}
	for len(c.ring) < sendRing-1 && c.source.Pending() {
		c.ring = append(c.ring, bytes.Clone(c.source.Next(now)))
	}
}

func (c *channel) receive(now time.Time, f *frame) {
	if h := f.extensions[handshake]; h != nil {
		c.shakeHands(now, h[0], h[1])
	}
	if c.state == off && f.payload != nil {
		c.env.Host.Deliver(c.route, f.payload)
	}
	if c.state != on {
		return
	}
	if numbers := f.extensions[control]; numbers != nil {
		c.takeControl(now, numbers[0], numbers[1])
	}
	if number := f.extensions[sequence]; number != nil && f.payload != nil {
		c.store(now, number[0], f.payload)
	}
	if r := f.extensions[request]; r != nil {
		for i := range 17 {
			n := (r[0] + i) % c.numbers
			if r[1]<<1>>i&1 == 0 && c.place(n) < c.sent && !slices.Contains(c.resends, n) && len(c.resends) < resendQueue {
				c.resends = append(c.resends, n)
			}
		}
	}
}

func (c *channel) place(number int) int { return modulo(number-c.oldest, c.numbers) }

func (c *channel) shakeHands(now time.Time, state, id int) {
	switch {
	case c.state == initial && id < c.id:
	case c.state == initial && id == c.id:
		c.state = on
	case c.state == on && id == c.id:
		c.replyPending = state == initial
	default:
		c.restart(now, on, id)
		c.replyPending = true
	}
}

func (c *channel) takeControl(now time.Time, tx, rx int) {
	if freed := c.place(rx); freed <= c.sent {
		if freed > 0 || freed == c.sent {
			c.sendProgress = now
		}
		c.ring, c.oldest, c.sent = c.ring[freed:], rx, c.sent-freed
	}
	switch lead := modulo(tx-c.rx, c.numbers); {
	case lead == 0:
		c.receiveProgress, c.requestWanted = now, false
	case lead <= 128:
		c.requestWanted = true
	}
}

func (c *channel) store(now time.Time, number int, payload []byte) {
	c.ackOwed = true
	if modulo(number-c.rx, c.numbers) <= horizon {
		c.held[number] = payload
	}
	for c.held[c.rx] != nil {
		c.env.Host.Deliver(c.route, c.held[c.rx])
		delete(c.held, c.rx)
		c.rx, c.receiveProgress = (c.rx+1)%c.numbers, now
	}
}

// fill reports whether the channel has a reason to send.
func (c *channel) fill(now time.Time, f *frame) bool {
	if c.resetQueued {
		f.extensions[counterReset], c.resetQueued = []int{(c.expectedCounter + 3) % c.counters}, false
	}
	switch {
	case c.state == on:
		c.fillSession(now, f)
	case c.state == initial && c.framesInWindow == 0:
		f.extensions[handshake] = []int{initial, c.id}
	case c.state == off && len(c.ring) > 0:
		f.payload, c.ring = c.ring[0], c.ring[1:]
	}
	if f.payload == nil && !slices.ContainsFunc(f.extensions[:], func(fields []int) bool { return fields != nil }) {
		return false
	}
	c.framesInWindow++
	return true
}

func (c *channel) fillSession(now time.Time, f *frame) {
	f.arqOn = true
	if c.replyPending {
		f.extensions[handshake], c.replyPending = []int{on, c.id}, false
	}
	early, mask := c.framesInWindow == 0, 0
	for number := range c.held {
		mask |= 1 << (modulo(number-c.rx, c.numbers) - 1)
	}
	if early && (mask != 0 || c.requestWanted) {
		f.extensions[request], c.requestWanted = []int{c.rx, mask}, false
	}
	c.resends = slices.DeleteFunc(c.resends, func(n int) bool { return c.place(n) >= c.sent })
	tx, waiting := (c.oldest+c.sent)%c.numbers, len(c.resends) > 0 || c.sent < len(c.ring)
	stale := max(now.Sub(c.controlAt), now.Sub(c.sendProgress), now.Sub(c.receiveProgress)) > keepAlive
	if waiting || early && (c.ackOwed || stale) {
		f.extensions[control], c.ackOwed, c.controlAt = []int{tx, c.rx}, false, now
	}
	switch {
	case len(c.resends) > 0:
		f.extensions[sequence], f.payload = []int{c.resends[0]}, c.ring[c.place(c.resends[0])]
		c.resends = c.resends[1:]
		c.env.Counters.TX.Retransmits++
	case waiting:
		f.extensions[sequence], f.payload = []int{tx}, c.ring[c.sent]
		c.sent++
	}
}
