package hwio

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"

	"spacegw/hwio/internal/drops"
	"spacegw/internal/testkit/rig"
)

func tryRaw(t *testing.T, host *rig.Host, spec Raw) (m Modem, err error) {
	spec.Device = rig.WireDevice
	host.Do(func() error { m, err = spec.Open(t.Context()); return nil })
	return m, err
}

func openRaw(t *testing.T, host *rig.Host, spec Raw) Modem {
	t.Helper()
	m, err := tryRaw(t, host, spec)
	rig.Must(t, err)
	return guard(t, m)
}

func split(data []byte, ends []int) (parts [][]byte) {
	start := 0
	for _, end := range ends {
		parts, start = append(parts, bytes.Clone(data[start:end])), end
	}
	return parts
}

func unpackAll(packets [][]byte) (frames [][]byte, u *rawUnpacker) {
	u = &rawUnpacker{lost: new(drops.Counter)}
	for _, packet := range packets {
		u.startBatch()
		u.unpack(packet, Stamp{})
		frames = append(frames, wholeFrames(u.chunks)...)
	}
	return frames, u
}

func TestRawOnTheWire(t *testing.T) {
	p := newRawPacker(broadcastMAC, MAC{2, 0, 0, 0, 0, 1}, DefaultEtherType, minRawMTU)
	p.sequence = 0xFFFFFFFF
	got := split(p.pack(append([]byte("abc"), bytes.Repeat([]byte{7}, 35)...), []int{3, 38}))
	const ethernet = "ffffffffffff02000000000188b5"
	want := fmt.Sprintf("[%sffffffff0028c0036162638021%x %s00000000000440020707%x]",
		ethernet, bytes.Repeat([]byte{7}, 33), ethernet, make([]byte, 36))
	if fmt.Sprintf("%x", got) != want {
		t.Errorf("got  %x\nwant %s", got, want)
	}
	if frames, _ := unpackAll(got); len(frames) != 2 {
		t.Errorf("across the sequence number's wrap: %x", frames)
	}
}

func TestRawLosesOnlyTheFramesOfALostPacket(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		mtu := rapid.IntRange(minRawMTU, 300).Draw(t, "mtu")
		data, ends := randomDatagrams(rapid.SliceOfN(rapid.IntRange(1, 700), 1, 12).Draw(t, "sizes")...)
		packets := split(newRawPacker(broadcastMAC, MAC{2}, DefaultEtherType, mtu).pack(data, ends))
		lost := rapid.IntRange(0, len(packets)).Draw(t, "lost")

		// Each frame's place among the payload bytes says whether the lost packet touches it.
		var arriving, want [][]byte
		var place, gapStart, gapEnd int
		for i, packet := range packets {
			if len(packet) > ethernetHeaderBytes+mtu {
				t.Fatalf("a packet of %d bytes", len(packet))
			}
			start := place
			for at, end := piecesOffset, piecesOffset+int(packet[18])<<8+int(packet[19]); at < end; {
				n := int(packet[at]&0x3F)<<8 + int(packet[at+1])
				at, place = at+2+n, place+n
			}
			if i == lost {
				gapStart, gapEnd = start, place
			} else {
				arriving = append(arriving, append(packet, "\xC0\x01padding"...))
			}
		}
		for i, frame := range split(data, ends) {
			if ends[i] <= gapStart || ends[i]-len(frame) >= gapEnd {
				want = append(want, frame)
			}
		}
		if got, _ := unpackAll(arriving); !slices.EqualFunc(got, want, bytes.Equal) {
			t.Fatalf("%d frames, want %d", len(got), len(want))
		}
	})
}

func TestARawFrameThatNeverEndsHoldsNoMemory(t *testing.T) {
	_, u := unpackAll(split(newRawPacker(broadcastMAC, MAC{2}, DefaultEtherType, 9000).pack(randomDatagrams(3 << 20))))
	if len(u.frames) != 0 || cap(u.frames) > 2*maxFrameBytes {
		t.Errorf("%d bytes held in %d", len(u.frames), cap(u.frames))
	}
	wantUDPDrops(t, u.lost, "rx too_big:1")
}

func FuzzRawFindsTheNextFrameAfterAnything(f *testing.F) {
	good, _ := newRawPacker(broadcastMAC, MAC{2}, DefaultEtherType, 1500).pack([]byte("good"), []int{4})
	f.Add(good, good[:23])
	f.Fuzz(func(t *testing.T, first, second []byte) {
		if frames, _ := unpackAll([][]byte{first, second, good}); string(frames[len(frames)-1]) != "good" {
			t.Fatalf("got %x", frames)
		}
	})
}

func TestRawHearsOnlyItsPeer(t *testing.T) {
	a, b := rig.Hosts(t)
	own, peer := MAC(a.Device(rig.WireDevice).HardwareAddr), MAC{2, 0, 0, 0, 0, 2}
	choosy, trusting := openRaw(t, a, Raw{Peer: peer}), openRaw(t, a, Raw{})
	wire := b.PacketSocket(rig.WireDevice)
	write(t, choosy, "sent")
	for MAC(wire.ReceiveFrom(own[:])) != peer {
		t.Log("passing over the host's own traffic")
	}
	send := func(to, from MAC, etherType uint16, text string) {
		packet, _ := newRawPacker(to, from, etherType, 1500).pack([]byte(text), []int{len(text)})
		wire.Send(packet)
	}
	send(broadcastMAC, own, DefaultEtherType, "reflected")
	send(MAC{2, 9}, peer, DefaultEtherType, "overheard")
	send(own, peer, DefaultEtherType+1, "another protocol")
	send(own, MAC{2, 8}, DefaultEtherType, "stranger ")
	send(own, peer, DefaultEtherType, "peer")
	wantText(t, trusting, "stranger peer")
	wantText(t, choosy, "peer")
	wantUDPDrops(t, choosy.(DropCounter), "rx wrong_source:1")
}

func TestRawFollowsItsDevice(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	m := openRaw(t, a, Raw{})
	a.IP("link set wire mtu 1280")
	wantReadError(t, m, nil, "MTU 1280")

	m = openRaw(t, a, Raw{})
	b.IP("link set wire down")
	wantReadError(t, m, unix.ENETDOWN, "cable")
	_, err := tryRaw(t, a, Raw{})
	wantError(t, err, unix.ENETDOWN, "cable")

	a.IP("link delete wire")
	_, err = tryRaw(t, a, Raw{})
	wantError(t, err, unix.ENODEV, "ip link")
}

func TestRawStampsAFramesFirstPacket(t *testing.T) {
	a, b := framePairs["raw"](t)
	if near, far := a.(Stamper).StartStamps(), b.(Stamper).StartStamps(); near != StampKernel || far != StampKernel {
		t.Fatalf("stamps come from %v and %v", near, far)
	}
	// The kernel starts to stamp arrivals a moment after it is asked.
	rig.Eventually(t, "a stamped arrival", func() bool {
		left, err := a.(Stamper).WriteStamped(make([]byte, 5000))
		rig.Must(t, err)
		sent := time.Now().UnixNano()
		chunks, err := b.Read()
		rig.Must(t, err)
		arrived := chunks[0].Stamp
		return left.Source == StampKernel && arrived.Source == StampKernel && left.UnixNanos <= arrived.UnixNanos && arrived.UnixNanos <= sent
	})
}
