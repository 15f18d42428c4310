package pool

import "testing"

func TestSmallPacketsGetSmallBuffers(t *testing.T) {
	var p Pool
	for size := 0; size <= FullBytes; size++ {
		buffer := p.Get(size)
		if len(buffer) != size || size <= MaxSmallBytes && cap(buffer) > max(2*size, minBytes) {
			t.Fatalf("asked for %d bytes, got %d of %d", size, len(buffer), cap(buffer))
		}
		p.Put(buffer[:size/2])
	}
}

func TestLastReturnedIsFirstReused(t *testing.T) {
	var p Pool
	older, newer := p.Get(1500), p.Get(1500)
	p.Put(older)
	p.Put(newer)
	if &p.Get(1400)[0] != &newer[0] || &p.Get(1400)[0] != &older[0] {
		t.Error("buffers came back in another order")
	}
}

func TestIdleSizesDoNotAddUp(t *testing.T) {
	const inUseBytes = 4 << 20
	var p Pool
	for size := 1024; size <= 2*MaxSmallBytes; size *= 2 {
		var held [][]byte
		for total := 0; total < inUseBytes; total += cap(held[len(held)-1]) {
			held = append(held, p.Get(size))
		}
		for _, buffer := range held {
			p.Put(buffer)
		}
		if p.idleBytes > inUseBytes+spareBytes+FullBytes {
			t.Fatalf("%d bytes are idle after size %d", p.idleBytes, size)
		}
	}
}
