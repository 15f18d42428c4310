package tunnel

import (
	"math/rand/v2"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/tunnel/internal/fqcodel"
	"spacegw/tunnel/internal/pool"
)

// The methods in this file belong to the pump: one goroutine at a time calls
// them, and they never block.

const (
	dropDeviceFull    = "device_full"
	dropMalformed     = "malformed"
	dropInterfaceDown = "interface_down"
	dropWriteFailed   = "write_failed"
	dropReload        = "reload"
)

type dropKey struct {
	sending bool
	reason  string
}

// Attach makes a new send queue. What the old one held is dropped and counted.
func (i *Interface) Attach(q QueueConfig) {
	if i.queue != nil {
		i.queue.Discard(dropReload)
	}
	i.queue = fqcodel.New(fqcodel.Config{
		BitsPerSecond:  q.BitsPerSecond,
		MaxPacketBytes: q.MaxPacketBytes,
		Lanes:          q.Lanes,
		LaneByDSCP:     q.LaneByDSCP,
		Seed:           rand.Uint64(),
		Release:        i.buffers.Put,
		Dropped:        i.dropSending,
	})
}

// Arrived signals that there are packets to Collect. It is the same channel for
// the Interface's life.
func (i *Interface) Arrived() <-chan struct{} { return i.arrived }

// Collect moves the packets that have arrived to the send queue.
func (i *Interface) Collect(now time.Time) {
	i.drainRing(func(read []byte) { i.queue.Add(now, &i.burst, read) })
}

// Discard drops every packet that waits to be sent, and counts it under reason.
func (i *Interface) Discard(reason string) {
	i.queue.Discard(reason)
	i.drainRing(func(read []byte) {
		i.dropSending(reason, i.burst.Packets())
		i.buffers.Put(read)
	})
}

// drainRing hands over each sound read, parsed into i.burst. It leaves batches
// that arrive meanwhile, so that a flood cannot hold the pump here.
func (i *Interface) drainRing(take func(read []byte)) {
	for range i.batches.Len() {
		b := i.batches.Peek()
		for _, read := range b.reads[:b.count] {
			// The kernel cuts off a read that does not fit, without an error.
			if len(read) < pool.FullBytes && i.burst.Parse(read, b.framing) {
				take(read)
				continue
			}
			i.dropSending(dropMalformed, 1)
			i.buffers.Put(read)
		}
		clear(b.reads[:b.count])
		i.batches.Release()
	}
}

// Pending reports whether Next would return a packet.
func (i *Interface) Pending(lane int) bool { return i.queue.Pending(lane) }

// Next returns a lane's next packet, of wire size and with its checksums
// complete, or nil. The packet is valid until the next Next on that lane.
func (i *Interface) Next(now time.Time, lane int) []byte { return i.queue.Next(now, lane) }

// Deliver passes a copy of a packet to the host. It may hold it until Flush.
func (i *Interface) Deliver(packet []byte) {
	d := i.keeper.device.Load()
	if d != i.target {
		i.coalescer.Flush()
		i.target = d
	}
	if d != nil && d.framing.Virtio {
		i.coalescer.Add(packet, d.udpOffload)
	} else {
		i.write(packet, 1)
	}
}

// Flush writes what Deliver holds.
func (i *Interface) Flush() {
	i.coalescer.Flush()
	i.delivered = burstMeter{}
}

func (i *Interface) write(data []byte, packets int) {
	reason := dropInterfaceDown
	if i.target != nil {
		switch i.writer.write(i.target, data) {
		case 0:
			if i.delivered.add(len(data), packets) {
				yieldProcessor()
			}
			return
		case unix.EIO, unix.EBADFD: // set down, or deleted
		case unix.EINVAL, unix.EMSGSIZE, unix.E2BIG:
			reason = dropMalformed
		default:
			reason = dropWriteFailed
		}
	}
	i.drops[dropKey{false, reason}] += uint64(packets)
}

// writer carries a write's argument and result past RawConn without allocating.
type writer struct {
	data  []byte
	errno unix.Errno
	call  func(fd uintptr)
}

func (w *writer) write(d *device, data []byte) unix.Errno {
	if w.call == nil {
		w.call = func(fd uintptr) { _, w.errno = transfer(unix.SYS_WRITE, fd, w.data) }
	}
	w.data = data
	if d.conn.Control(w.call) != nil {
		return unix.EBADFD
	}
	return w.errno
}

// SetCarrier turns the carrier on or off, a moment later. A device that is made
// again gets the same setting.
func (i *Interface) SetCarrier(on bool) {
	if i.keeper.carrier.Load() != on {
		i.keeper.carrier.Store(on)
		i.keeper.carrierChanged.Ring()
	}
}

// TakeDrops reports the packets dropped since the last call. Sending is from the
// host towards the link. Besides those given to Discard, the reasons are
// device_full, queue_full, codel, oversized, malformed, reload, interface_down
// and write_failed.
func (i *Interface) TakeDrops(count func(sending bool, reason string, packets uint64)) {
	i.keeper.overflow.take(i.keeper.carrier.Load(), count)
	for key, packets := range i.drops {
		count(key.sending, key.reason, packets)
	}
	clear(i.drops)
}

func (i *Interface) dropSending(reason string, packets int) {
	i.drops[dropKey{true, reason}] += uint64(packets)
}
