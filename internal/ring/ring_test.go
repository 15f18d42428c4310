package ring

import "testing"

func TestEverySlotCrossesInOrder(t *testing.T) {
	const count = 200_000
	r := New[int](3, NewBell(), NewBell())
	go func() {
		for i := range count {
			*r.AwaitReserve(nil) = i
			r.Publish()
		}
	}()
	for want := range count {
		if got := *r.AwaitPeek(nil); got != want {
			t.Fatalf("got slot %d, want %d", got, want)
		}
		r.Release()
	}
}

func TestFullAndEmptyRingsGiveWayToDone(t *testing.T) {
	done := make(chan struct{})
	close(done)
	r := New[int](2, NewBell(), NewBell())
	if r.AwaitPeek(done) != nil {
		t.Error("an empty ring gave a slot")
	}
	for range 2 {
		r.Reserve()
		r.Publish()
	}
	if r.AwaitReserve(done) != nil {
		t.Error("a full ring gave a slot")
	}
}

func TestHandOverAllocatesNothing(t *testing.T) {
	r := New[int](4, NewBell(), NewBell())
	allocations := testing.AllocsPerRun(100, func() {
		*r.AwaitReserve(nil) = 1
		r.Publish()
		r.AwaitPeek(nil)
		r.Release()
	})
	if allocations != 0 {
		t.Errorf("%v allocations a slot", allocations)
	}
}
