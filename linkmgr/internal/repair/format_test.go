package repair

import (
	"bytes"
	"encoding/hex"
	"hash/crc32"
	"math/rand/v2"
	"testing"
	"time"

	"spacegw/linkmgr/internal/session"
)

// The example in docs/reference/repair.md. A separate program worked it out from the format alone.
func TestVersion1OnTheWire(t *testing.T) {
	want := []string{
		"53475201e418db03001700000001000000000000000068656c6c6f",
		"53475201c1232e3e0015000000010000000100000001736b79",
		"53475201e60acd6b003900000001000000028000000000020001000000000000006403e80064f01f2e4600e10000003a0000006000000060319da313fd",
	}
	w := newWire(defaults, messages)
	var got []string
	w.carry = func(packet []byte) { got = append(got, hex.EncodeToString(packet)) }
	w.step(ms, []byte("hello"), []byte("sky"))
	w.step(100 * ms)
	for i := range want {
		if i >= len(got) || got[i] != want[i] {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	for _, text := range want[1:] {
		packet, _ := hex.DecodeString(text)
		w.arrive(packet)
	}
	if got := bytes.Join(w.to.received, []byte(" ")); string(got) != "hello sky" {
		t.Errorf("without the first packet, %q arrives", got)
	}
}

func TestVectorKernelMatchesThePortableOne(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for factor := range 256 {
		src, dst := make([]byte, 1+factor*7), make([]byte, 1+factor*7)
		_, _ = random.Read(src)
		_, _ = random.Read(dst)
		want := bytes.Clone(dst)
		addScaledPortable(want, src, byte(factor))
		if addScaled(dst, src, byte(factor)); !bytes.Equal(dst, want) {
			t.Fatalf("they differ at factor %d", factor)
		}
	}
}

func TestOnlyPacketsOfRepairAreMarked(t *testing.T) {
	for _, cargo := range []session.Cargo{session.Ethernet, session.IP, session.Packets, session.Messages} {
		w := newWire(defaults, session.Route{Cargo: cargo})
		w.carry = func(packet []byte) {
			whole := Marked(cargo, packet)
			if packet[len(packet)-1]++; !whole || Marked(cargo, packet) {
				t.Errorf("%s: %x is taken for what it is not", cargo, packet)
			}
		}
		w.step(ms, numbered(1, 60))
		w.pass(time.Second)
	}
}

// FuzzDeliver gives a receiver units of any content. Their checksums are made right, so that they reach the solver.
func FuzzDeliver(f *testing.F) {
	var seed []byte
	w := newWire(Settings{500, 100 * ms}, messages)
	w.carry = func(packet []byte) {
		if packet = packet[markBytes:]; len(packet) != unitHeaderBytes+6 {
			seed = append(append(seed, byte(len(packet))), packet...)
		}
	}
	for n := range 8 {
		w.step(20*ms, numbered(n, 4+n))
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		e, now := newEnd(defaults, messages, 1, start), start
		for len(data) > 0 {
			unit := bytes.Clone(data[1:min(len(data), 1+int(data[0]))])
			data = data[1+len(unit):]
			e.Deliver(messages, unit)
			if len(unit) > unitHeaderBytes {
				network.PutUint16(unit[4:], uint16(len(unit)))
				network.PutUint32(unit, crc32.Checksum(unit[4:], castagnoli))
			}
			e.Deliver(messages, append(mark[:], unit...))
			now = now.Add(time.Duration(len(unit)) * 10 * ms)
			e.advance(now, true)
		}
		if e.finish(); e.layer.received.usedBytes != 0 {
			t.Errorf("%d bytes are still in use", e.layer.received.usedBytes)
		}
	})
}
