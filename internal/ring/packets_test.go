package ring

import (
	"bytes"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"
)

func TestPacketsBehavesAsABoundedList(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		const capacity = 64
		q, model, used := NewPackets(capacity), [][]byte{}, 0
		part := rapid.SliceOfN(rapid.Byte(), 0, 35)
		t.Repeat(map[string]func(*rapid.T){
			"push": func(t *rapid.T) {
				head, body := part.Draw(t, "head"), part.Draw(t, "body")
				fits := used+lengthBytes+len(head)+len(body) <= capacity
				if q.Push(head, body) != fits {
					t.Fatalf("with %d bytes used, fits is %t", used, fits)
				}
				if fits {
					model, used = append(model, slices.Concat(head, body)), used+lengthBytes+len(head)+len(body)
				}
			},
			"pop": func(t *rapid.T) {
				got, ok := q.Pop([]byte{9})
				if ok != (len(model) > 0) || ok && !bytes.Equal(got, append([]byte{9}, model[0]...)) {
					t.Fatalf("popped %x, %t from %x", got, ok, model)
				}
				if ok {
					model, used = model[1:], used-lengthBytes-len(model[0])
				}
			},
			"discard": func(t *rapid.T) {
				if n := q.Discard(); n != uint64(len(model)) {
					t.Fatalf("discarded %d of %d", n, len(model))
				}
				model, used = nil, 0
			},
		})
	})
}

func TestPacketsCrossGoroutinesIntact(t *testing.T) {
	const count = 20_000
	packet := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, i%97) }
	q := NewPackets(1000)
	go func() {
		for i := range count {
			for !q.Push(nil, packet(i)) {
				runtime.Gosched()
			}
		}
	}()
	for i := 0; i < count; runtime.Gosched() {
		if got, ok := q.Pop(nil); ok {
			if !bytes.Equal(got, packet(i)) {
				t.Errorf("packet %d is %x", i, got)
			}
			i++
		}
	}
}
