package rig

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// NumberedMeanBytes is the mean length of the frames of a Numbered.
const NumberedMeanBytes = 787

// Numbered is a stream of numbered Ethernet frames from one host's device to another's.
// No checksum or transport stands between the link and its checks: a frame that arrives
// damaged, twice or out of order fails the test. Frames may be lost.
type Numbered struct {
	host *Host
	out  *PacketSocket

	mu             sync.Mutex
	interval       time.Duration
	sent, received uint64 // the latest numbers
	counts         NumberedCounts
	expired        uint64
	fault          error
}

// NumberedCounts are a stream's totals.
type NumberedCounts struct {
	// Refused frames met a device without carrier or room, and Accepted ones are the gateway's to account for.
	Refused, Accepted, Arrived uint64
}

var numberedHeader = []byte{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 2, 0, 0, 0, 0, 0x4E, 0x88, 0xB6}

// frame differs between the hosts, so that one that returns to its sender counts as damaged.
func (n *Numbered) frame(number uint64) []byte {
	content := rand.NewPCG(number, uint64(crc32.ChecksumIEEE([]byte(n.host.name))))
	size := 60 + int(content.Uint64()%1455)
	frame := binary.BigEndian.AppendUint64(append(make([]byte, 0, size+8), numberedHeader...), number)
	for len(frame) < size {
		frame = binary.LittleEndian.AppendUint64(frame, content.Uint64())
	}
	return frame[:size]
}

// Numbered sends a frame at each interval, until the test ends. The device, which has the
// same name on both hosts, must outlive the gateways: make it a persistent TAP.
func (h *Host) Numbered(to *Host, device string, interval time.Duration) *Numbered {
	h.t.Helper()
	n := &Numbered{host: h, out: h.PacketSocket(device), interval: interval}
	in := to.PacketSocket(device)
	n.out.setOption(unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1)
	in.setOption(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 32<<20)
	var running sync.WaitGroup
	running.Go(func() {
		n.pace(h.t.Context())
		in.file.Close()
	})
	running.Go(func() {
		for frame := make([]byte, 1<<16); h.t.Context().Err() == nil; {
			if size, err := in.file.Read(frame); err == nil {
				n.check(frame[:size])
			}
		}
	})
	h.t.Cleanup(func() {
		running.Wait()
		if n.fault != nil {
			h.t.Errorf("%s from %s: %v", device, h.name, n.fault)
		}
	})
	return n
}

func (n *Numbered) pace(ctx context.Context) {
	const tick, mostMadeUp = 2 * time.Millisecond, 20 * time.Millisecond
	for due := time.Now(); ctx.Err() == nil; time.Sleep(tick) {
		n.mu.Lock()
		now := time.Now()
		if n.interval == 0 || now.Sub(due) > mostMadeUp {
			due = now
		}
		for ; n.interval > 0 && !due.After(now); due = due.Add(n.interval) {
			n.send()
		}
		n.mu.Unlock()
	}
}

func (n *Numbered) send() {
	n.sent++
	if _, err := n.out.file.Write(n.frame(n.sent)); err != nil {
		n.counts.Refused++
	} else {
		n.counts.Accepted++
	}
}

// SetInterval changes the pace. 0 pauses the stream.
func (n *Numbered) SetInterval(interval time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.interval = interval
}

// Counts returns the totals so far.
func (n *Numbered) Counts() NumberedCounts {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.counts
}

// Drained reports whether the last frame has arrived, so that none is under way. With
// nudge, it sends another if not, since the last may have been lost.
func (n *Numbered) Drained(nudge bool) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	drained := n.received == n.sent
	if !drained && nudge {
		n.send()
	}
	return drained
}

func (n *Numbered) check(frame []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	var number [8]byte
	copy(number[:], frame[min(len(frame), len(numberedHeader)):])
	switch number := binary.BigEndian.Uint64(number[:]); {
	case !bytes.HasPrefix(frame, numberedHeader): // the host's own traffic
	case !bytes.Equal(frame, n.frame(number)):
		n.fault = fmt.Errorf("frame %d arrived damaged", number)
	case number <= n.received:
		n.fault = fmt.Errorf("frame %d arrived after frame %d", number, n.received)
	case number <= n.expired:
		n.fault = fmt.Errorf("frame %d arrived, though all up to %d are stale", number, n.expired)
	default:
		n.received = number
		n.counts.Arrived++
	}
}

// Expire fails the test if any frame that has been sent so far still arrives.
func (n *Numbered) Expire() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.expired = n.sent
}

// WaitFlowing waits until a frame arrives that has not been sent yet.
func (n *Numbered) WaitFlowing() {
	n.host.t.Helper()
	n.mu.Lock()
	before := n.sent
	n.mu.Unlock()
	Eventually(n.host.t, "fresh frames from "+n.host.name, func() bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		return n.received > before
	})
}

// Nudge sends one frame, apart from the pace.
func (n *Numbered) Nudge() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.send()
}
