// Package port passes a link's packets to and from other programs, through a socket
// or a file. A port never holds up its link: what a consumer is too slow for is
// dropped and counted, unless the link heeds Congested.
//
//	device ─read, split, steer→ lanes ─Next→ link
//	device ←──────write──────── queue ←─Deliver── link
package port

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"spacegw/internal/ring"
)

const (
	laneBytes   = 1 << 20
	outputBytes = 4 << 20
	// Output is congested from the first of these, until it is down to the second.
	congestedBytes, relievedBytes = outputBytes / 2, outputBytes / 4

	dropStopped = "link_stopped"
)

// Device is an open socket or file. One goroutine reads while another writes.
type Device interface {
	// Read waits for data, and calls take with each datagram or piece of the stream.
	Read(take func([]byte)) error
	// Write sends packets that lie back to back in data; packet i ends at ends[i].
	Write(data []byte, ends []int) error
	// Close interrupts Read and Write.
	Close() error
}

// Kind says how a Device behaves.
type Kind int

// The kinds of device. Input from the last two is never dropped for want of room: it waits.
const (
	Datagrams  Kind = iota
	Connection      // a byte stream that starts afresh at each opening
	File            // a byte stream that may go on where the last opening ended
)

// Config describes a port.
type Config struct {
	// Open is called again whenever the device has failed.
	Open func(context.Context) (Device, error)
	Kind Kind
	// Split finds the packets in the input, as for a bufio.Scanner. Each datagram is a
	// whole input. It must decide within 1 MiB.
	Split bufio.SplitFunc
	// Steer chooses an input packet's lane, below Lanes, or gives the reason to drop it.
	Steer func(packet []byte) (lane int, dropReason string)
	Lanes int
	// Arrived is called, on another goroutine, when a lane may have gained packets.
	Arrived func()
	// Output says that Deliver will be called.
	Output bool
	// PrefixLength puts a 32-bit big-endian length before each packet that is written.
	PrefixLength bool
	// Unbroken says that the packets are pieces of one byte stream, which must not go on after a loss.
	Unbroken bool
}

// Port is a running port. One goroutine at a time may call its methods, and only Close blocks.
type Port struct {
	config Config
	log    *slog.Logger
	stop   context.CancelCauseFunc
	ended  chan struct{}

	// intake is held to fill the lanes, and to change them or config's Split, Steer and Arrived.
	intake   sync.Mutex
	lanes    []*ring.Packets
	laneRoom ring.Bell
	opening  *input // the latest, under intake

	output    *ring.Packets
	delivered ring.Bell
	written   ring.Bell
	unflushed bool
	// unmarkedGap says that output was lost, and the queue does not show that yet.
	unmarkedGap bool
	congested   atomic.Bool
	// absent is set while the device has been gone for too long to keep output for it.
	absent atomic.Bool
	// unwritten counts the packets that Deliver took and the device has not.
	unwritten atomic.Int64

	mu                      sync.Mutex
	fault                   error
	inputDrops, outputDrops map[string]uint64
}

// Start runs a port. A device that cannot be opened is waited for.
func Start(config Config, log *slog.Logger) *Port {
	p := &Port{
		config: config, log: log, fault: errOpening, ended: make(chan struct{}),
		laneRoom: ring.NewBell(), delivered: ring.NewBell(), written: ring.NewBell(),
		inputDrops: map[string]uint64{}, outputDrops: map[string]uint64{},
	}
	for range config.Lanes {
		p.lanes = append(p.lanes, ring.NewPackets(laneBytes))
	}
	if config.Output {
		p.output = ring.NewPackets(outputBytes)
	}
	var ctx context.Context
	ctx, p.stop = context.WithCancelCause(context.Background())
	go func() {
		defer close(p.ended)
		p.supervise(ctx)
	}()
	return p
}

// Close gives the device a moment to take what was delivered, and then closes it. What is
// left is counted, and its connection is reset. A device that hangs is left behind.
func (p *Port) Close() {
	p.Flush()
	p.awaitWritten()
	p.intake.Lock()
	var cause error
	if p.opening.refuse(dropStopped); p.discardInput(dropStopped) > 0 || p.opening.midPacket() || !p.Written() {
		cause = errBroken
	}
	p.intake.Unlock()
	p.stop(cause)
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.log.Warn("the port's device does not answer, and is left behind")
	}
	p.count(p.outputDrops, dropStopped, uint64(max(0, p.unwritten.Swap(0))))
}

// Rewire takes up another Split, Steer, Lanes and Arrived, and keeps the device and all
// that is queued. The input is steered again.
func (p *Port) Rewire(config Config) {
	p.intake.Lock()
	defer p.intake.Unlock()
	p.config.Split, p.config.Steer, p.config.Arrived = config.Split, config.Steer, config.Arrived
	var queued [][]byte
	capacity := 0
	for _, lane := range p.lanes {
		for capacity += lane.Bytes(); !lane.Empty(); {
			packet, _ := lane.Pop(nil)
			queued = append(queued, packet)
		}
	}
	if p.config.Unbroken && len(queued) > 0 { // the new pieces may have to be shorter
		pieces := bufio.NewScanner(bytes.NewReader(bytes.Join(queued, nil)))
		pieces.Buffer(nil, 2*capacity)
		pieces.Split(config.Split)
		for queued, capacity = nil, 0; pieces.Scan(); capacity += len(pieces.Bytes()) + ring.PacketOverheadBytes {
			queued = append(queued, bytes.Clone(pieces.Bytes()))
		}
	}
	p.lanes = nil
	for range config.Lanes {
		p.lanes = append(p.lanes, ring.NewPackets(max(laneBytes, capacity)))
	}
	for _, packet := range queued {
		if lane, dropReason := config.Steer(packet); dropReason != "" {
			p.count(p.inputDrops, dropReason, 1)
		} else {
			p.lanes[lane].Push(nil, packet)
		}
	}
	p.laneRoom.Ring()
}

// discardInput empties the lanes, and returns how many packets that cost.
func (p *Port) discardInput(reason string) (packets uint64) {
	for _, lane := range p.lanes {
		packets += lane.Discard()
	}
	if packets > 0 {
		p.count(p.inputDrops, reason, packets)
	}
	return packets
}

// Pending reports whether a lane has a packet.
func (p *Port) Pending(lane int) bool { return !p.lanes[lane].Empty() }

// Next appends a lane's oldest packet to dst, if it has one.
func (p *Port) Next(lane int, dst []byte) []byte {
	dst, ok := p.lanes[lane].Pop(dst)
	if ok && p.config.Kind != Datagrams {
		p.laneRoom.Ring()
	}
	return dst
}

// DiscardDatagrams drops the input of a datagram port, whose sender cannot be made to wait.
func (p *Port) DiscardDatagrams(reason string) {
	if p.config.Kind == Datagrams {
		p.discardInput(reason)
	}
}

// Deliver queues a copy of a packet until Flush, or counts it and returns false.
func (p *Port) Deliver(packet []byte) bool {
	if p.isGap(packet) {
		return true // an empty piece adds nothing to a stream
	}
	if p.absent.Load() {
		p.count(p.outputDrops, "port_closed", 1)
		return false
	}
	var length [4]byte
	prefix := length[:0]
	if p.config.PrefixLength {
		prefix = binary.BigEndian.AppendUint32(prefix, uint32(len(packet)))
	}
	if !p.markGap() || !p.output.Push(prefix, packet) {
		p.count(p.outputDrops, "port_full", 1)
		p.OutputLost()
		return false
	}
	p.unwritten.Add(1)
	p.unflushed = true
	return true
}

// Flush starts writing what Deliver has queued.
func (p *Port) Flush() {
	if p.markGap(); p.unflushed {
		p.unflushed = false
		p.delivered.Ring()
	}
}

// Congested reports whether the consumer is so far behind that its sender should wait.
// Arrived is called when that has passed.
func (p *Port) Congested() bool {
	if p.output != nil && p.output.Bytes() >= congestedBytes {
		p.congested.Store(true)
	}
	return p.congested.Load() && p.output.Bytes() > relievedBytes
}

// Written reports whether all that was delivered has been written or dropped.
func (p *Port) Written() bool { return p.unwritten.Load() <= 0 }

// Fault says why the device is not open, or is nil.
func (p *Port) Fault() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.fault
}

// TakeDrops reports the packets dropped since the last call. Sending is towards the link.
// Besides those given to it, the reasons are port_full, port_closed, port_cut, port_malformed,
// stream_reset and link_stopped.
func (p *Port) TakeDrops(count func(sending bool, reason string, packets uint64)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for reason, n := range p.inputDrops {
		count(true, reason, n)
	}
	for reason, n := range p.outputDrops {
		count(false, reason, n)
	}
	clear(p.inputDrops)
	clear(p.outputDrops)
}

func (p *Port) count(drops map[string]uint64, reason string, packets uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if packets > 0 {
		drops[reason] += packets
	}
}
