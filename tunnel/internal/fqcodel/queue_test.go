package fqcodel

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"

	"spacegw/tunnel/internal/offload"
	"spacegw/tunnel/internal/packettest"
)

// rig is a Queue with a clock that the test sets, and books on all that goes in and out.
type rig struct {
	*Queue
	now         time.Time
	drops       map[string]int
	added, held int
	burst       offload.Burst
}

func newRig(config Config) *rig {
	r := &rig{now: time.Unix(1e9, 0), drops: map[string]int{}}
	if config.MaxPacketBytes == 0 {
		config.MaxPacketBytes = 9018
	}
	config.Release = func([]byte) { r.held-- }
	config.Dropped = func(reason string, packets int) { r.drops[reason] += packets }
	r.Queue = New(config)
	return r
}

func (r *rig) add(read []byte) {
	if !r.burst.Parse(read, offload.Framing{Virtio: true, Ethernet: true}) {
		panic("the test made a malformed read")
	}
	r.added += r.burst.Packets()
	r.held++
	r.Add(r.now, &r.burst, read)
}

const tcpHeaderBytes, mss = 66, 1448

// segments is a read of full TCP segments, told from others by its port.
func segments(port uint16, dscp uint8, count int) []byte {
	return packettest.Spec{Port: port, TrafficClass: dscp << 2, Payload: make([]byte, count*mss)}.Offloaded(mss)
}

func portOf(packet []byte) uint16     { return binary.BigEndian.Uint16(packet[34:]) }
func sequenceOf(packet []byte) uint32 { return binary.BigEndian.Uint32(packet[38:]) }

// serve takes packets from lane 0, and counts them by port.
func (r *rig) serve(packets int) map[uint16]int {
	served := map[uint16]int{}
	for range packets {
		served[portOf(r.Next(r.now, 0))]++
	}
	return served
}

func TestFlowsShareByBytes(t *testing.T) {
	r := newRig(Config{BitsPerSecond: 10e6})
	r.add(segments(1, 0, 40))
	for range 400 {
		r.add(packettest.Spec{Port: 2, Payload: make([]byte, 1514/10-tcpHeaderBytes)}.Offloaded(0))
	}
	if served := r.serve(330); served[1] < 29 || served[1] > 31 {
		t.Errorf("served %v, want 30 long packets to 300 short ones", served)
	}
}

func TestPriorityStarvesNobody(t *testing.T) {
	r := newRig(Config{BitsPerSecond: 24.224e6}) // the quantum is one packet
	r.add(segments(3, dscpCS1, 10))
	r.add(segments(2, 0, 40))
	for range 5 {
		r.add(segments(1, dscpEF, 40))
	}
	if served := r.serve(64); served[1] != 64 {
		t.Errorf("first served %v, want only port 1", served)
	}
	if served := r.serve(2*73 - 64); served[1] != 64 || served[2] != 16 || served[3] != 2 {
		t.Errorf("then served %v, want 64, 16 and 2", served)
	}
}

func TestUrgentPacketGoesFirst(t *testing.T) {
	for _, dscp := range []uint8{dscpCS6, dscpCS7, dscpEF, dscpVoiceAdmit} {
		r := newRig(Config{BitsPerSecond: 10e6})
		for round := range uint16(100) {
			r.add(segments(100+round, 0, 2))
			r.add(segments(1, dscp, 1))
			if served := r.serve(1); served[1] != 1 {
				t.Fatalf("DSCP %d, round %d: served %v", dscp, round, served)
			}
			r.serve(1)
		}
	}
}

func TestLanes(t *testing.T) {
	r := newRig(Config{Lanes: 3, LaneByDSCP: [64]uint8{0: 1, dscpEF: 2, dscpCS1: 9}})
	arp := append(make([]byte, offload.HeaderBytes+12), 0x08, 0x06, 1, 2, 3)
	r.add(segments(1, 0, 2))
	r.add(segments(2, dscpEF, 1))
	r.add(arp)
	first := r.Next(r.now, 1)
	kept := bytes.Clone(first)
	if portOf(first) != 1 || portOf(r.Next(r.now, 2)) != 2 || !bytes.Equal(r.Next(r.now, 0), arp[offload.HeaderBytes:]) {
		t.Error("a packet took the wrong lane")
	}
	r.add(segments(3, dscpCS1, 1))
	if !r.Pending(0) || !r.Pending(1) || r.Pending(2) || r.Next(r.now, 2) != nil || r.Next(r.now, 3) != nil {
		t.Error("the wrong lanes are pending")
	}
	r.Discard("link_down")
	if r.drops["link_down"] != 2 || r.held != 0 || r.Pending(1) || !bytes.Equal(first, kept) {
		t.Errorf("after Discard: drops %v, %d buffers held, packet intact %t", r.drops, r.held, bytes.Equal(first, kept))
	}
}

func TestSizeLimitAppliesToSegments(t *testing.T) {
	for limit, want := range map[int]int{1514: 0, 1513: 40} {
		r := newRig(Config{MaxPacketBytes: limit})
		r.add(segments(1, 0, 40))
		if r.drops[DropOversized] != want || r.Pending(0) != (want == 0) {
			t.Errorf("limit %d: drops %v", limit, r.drops)
		}
	}
}

func TestOverflowHitsTheLongestFlow(t *testing.T) {
	for _, rate := range []float64{9600, 1e6, 10e9, 0} {
		r := newRig(Config{BitsPerSecond: rate})
		r.add(segments(1, 0, 3))
		flood := segments(2, 0, 40)
		for range 200 {
			if r.add(flood); r.bytes > r.limitBytes {
				t.Fatalf("rate %g: %d bytes are queued", rate, r.bytes)
			}
		}
		served := r.serve(r.packets)
		if served[1] != 3 || r.drops[DropFull] == 0 || served[2]+r.drops[DropFull] != 200*40 {
			t.Errorf("rate %g: served %v, drops %v", rate, served, r.drops)
		}
	}
}

func TestBuffersCountTowardsTheLimit(t *testing.T) {
	r := newRig(Config{})
	read := append(make([]byte, 0, 64<<10), segments(1, 0, 1)...)
	for range 1000 {
		r.add(read)
	}
	if r.held*cap(read) > 8<<20 || r.held+r.drops[DropFull] != 1000 {
		t.Errorf("%d buffers are held, drops %v", r.held, r.drops)
	}
}

func TestALowerRateDropsNothingThatWaitsAndThenLimitsTheQueue(t *testing.T) {
	r := newRig(Config{BitsPerSecond: 100e6})
	for range 50 {
		r.add(segments(1, 0, 40))
	}
	r.Retune(Path{BitsPerSecond: 1e6})
	r.serve(1)
	r.add(segments(1, 0, 1))
	if served := r.serve(2000); served[1] != 2000 || len(r.drops) > 0 {
		t.Fatalf("served %v, drops %v", served, r.drops)
	}
	for range 50 {
		r.add(segments(1, 0, 40))
	}
	if r.bytes > 128<<10 {
		t.Errorf("%d bytes wait for a line of 1 Mbit/s", r.bytes)
	}
}

func TestThereIsRoomForAStall(t *testing.T) {
	r := newRig(Config{})
	r.Retune(Path{BitsPerSecond: 10e6, Stall: 2 * time.Second})
	for range 1600 { // 1.94 s of the line
		r.add(segments(1, 0, 1))
	}
	if len(r.drops) > 0 {
		t.Errorf("drops %v", r.drops)
	}
}

// A flow at half the line's rate has done nothing wrong if the line fades.
func TestBacklogOfAFadeIsNoCongestion(t *testing.T) {
	const slot = time.Millisecond
	for name, servedEvery := range map[string]int{"a window that is full": 1 << 30, "resends that take most slots": 10} {
		r := newRig(Config{})
		r.Retune(Path{BitsPerSecond: 8 * 1514 / slot.Seconds(), Stall: 2 * time.Second})
		for i := range 4000 {
			if r.now = r.now.Add(slot); i%2 == 0 {
				r.add(segments(1, 0, 1))
			}
			fading := i > 500 && i < 1500
			if fading && servedEvery == 10 {
				r.Excuse(r.now)
			}
			if !fading || i%servedEvery == 0 {
				r.Next(r.now, 0)
			}
		}
		if len(r.drops) > 0 || r.packets > 1 {
			t.Errorf("%s: dropped %v, and %d wait", name, r.drops, r.packets)
		}
	}
}

func TestRandomTrafficKeepsOrderAndBooks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	r := newRig(Config{BitsPerSecond: 2e6, Lanes: 2, LaneByDSCP: [64]uint8{dscpCS1: 1}})
	const flows = 5000 // more than a tier has queues
	var written, seen [flows]uint32
	sent := 0
	for step := range 20_000 {
		r.now = r.now.Add(time.Duration(random.IntN(4000)) * time.Microsecond)
		port := uint16(random.IntN(1 + random.IntN(2)*(flows-1)))
		spec := packettest.Spec{Port: port, Sequence: written[port] + 1, Payload: make([]byte, 1+random.IntN(60))}
		spec.TrafficClass = []uint8{0, 0, 0, dscpCS1, dscpEF}[port%5] << 2
		written[port] += uint32(len(spec.Payload))
		r.add(spec.Offloaded(20))
		for range random.IntN(2 + step/2000%2*12) {
			lane := random.IntN(2)
			pending, packet := r.Pending(lane), r.Next(r.now, lane)
			if pending != (packet != nil) || pending && sequenceOf(packet) <= seen[portOf(packet)] {
				t.Fatalf("step %d: pending %t, packet %x", step, pending, packet)
			} else if pending {
				seen[portOf(packet)] = sequenceOf(packet)
				sent++
			}
		}
	}
	r.Discard("end")
	if r.drops[DropFull] == 0 || r.drops[DropCoDel] == 0 || sent+r.drops[DropFull]+r.drops[DropCoDel]+r.drops["end"] != r.added {
		t.Errorf("%d added, %d sent, drops %v", r.added, sent, r.drops)
	}
	if r.held != 0 || r.bytes != 0 || r.memoryBytes != 0 {
		t.Errorf("left over: %d buffers, %d bytes, %d of memory", r.held, r.bytes, r.memoryBytes)
	}
}

func TestOverloadDoesNotAllocate(t *testing.T) {
	r := newRig(Config{BitsPerSecond: 10e6})
	reads := [][]byte{segments(1, 0, 40), segments(2, dscpEF, 1)}
	overload := func() {
		for range 100 {
			r.now = r.now.Add(10 * time.Millisecond)
			for _, read := range reads {
				r.add(read)
				r.Next(r.now, 0)
			}
		}
	}
	if allocations := testing.AllocsPerRun(5, overload); allocations != 0 || len(r.drops) != 2 {
		t.Errorf("%g allocations, drops %v", allocations, r.drops)
	}
}
