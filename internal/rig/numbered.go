package rig

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"
)

// Numbered is a steady stream of numbered Ethernet frames from one host's device to
// another's. No checksum or transport stands between the link and its checks: a frame that
// arrives damaged, twice or out of order fails the test. Frames may be lost.
type Numbered struct {
	host *Host

	mu             sync.Mutex
	sent, received uint64 // the latest numbers
	expired        uint64
	fault          error
}

var numberedHeader = []byte{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 2, 0, 0, 0, 0, 0x4E, 0x88, 0xB6}

func numberedFrame(number uint64) []byte {
	frame := binary.BigEndian.AppendUint64(bytes.Clone(numberedHeader), number)
	content := rand.New(rand.NewPCG(number, 0))
	for size := 60 + content.IntN(1455); len(frame) < size; {
		frame = append(frame, byte(content.Uint32()))
	}
	return frame
}

// Numbered sends a frame at each interval, until the test ends. The device, which has the
// same name on both hosts, must outlive the gateways: make it a persistent TAP.
func (h *Host) Numbered(to *Host, device string, interval time.Duration) *Numbered {
	h.t.Helper()
	n := &Numbered{host: h}
	out, in := h.PacketSocket(device), to.PacketSocket(device)
	var running sync.WaitGroup
	running.Go(func() {
		for ; h.t.Context().Err() == nil; time.Sleep(interval) {
			n.mu.Lock()
			n.sent++
			number := n.sent
			n.mu.Unlock()
			_, _ = out.file.Write(numberedFrame(number)) // it fails while the link is down
		}
		in.file.Close()
	})
	running.Go(func() {
		for frame := make([]byte, 1<<16); h.t.Context().Err() == nil; {
			if size, err := in.file.Read(frame); err == nil && bytes.HasPrefix(frame[:size], numberedHeader) {
				n.check(frame[:size])
			}
		}
	})
	h.t.Cleanup(func() {
		running.Wait()
		if n.fault != nil {
			h.t.Errorf("from %s: %v", h.name, n.fault)
		}
	})
	return n
}

func (n *Numbered) check(frame []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	var number [8]byte
	copy(number[:], frame[len(numberedHeader):])
	switch number := binary.BigEndian.Uint64(number[:]); {
	case !bytes.Equal(frame, numberedFrame(number)):
		n.fault = fmt.Errorf("frame %d arrived damaged", number)
	case number <= n.received:
		n.fault = fmt.Errorf("frame %d arrived after frame %d", number, n.received)
	case number <= n.expired:
		n.fault = fmt.Errorf("frame %d arrived, though all up to %d are stale", number, n.expired)
	default:
		n.received = number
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
