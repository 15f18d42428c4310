package ring

// Deque is a queue for one goroutine, which grows as needed. The zero Deque is empty.
type Deque[T any] struct {
	slots       []T // a power of two of them
	head, count int
}

// Len is the number of items.
func (d *Deque[T]) Len() int { return d.count }

// At returns the place of an item, counted from the oldest. It is valid until the next Push.
func (d *Deque[T]) At(i int) *T { return &d.slots[(d.head+i)&(len(d.slots)-1)] }

// Push adds an item behind the others.
func (d *Deque[T]) Push(item T) {
	if d.count == len(d.slots) {
		slots := make([]T, max(2*d.count, 8))
		copy(slots[copy(slots, d.slots[d.head:]):], d.slots[:d.head])
		d.slots, d.head = slots, 0
	}
	*d.At(d.count) = item
	d.count++
}

// Pop removes the oldest item. There must be one.
func (d *Deque[T]) Pop() T {
	item := d.take(0)
	d.head++
	d.head &= len(d.slots) - 1
	return item
}

// PopNewest removes the newest item. There must be one.
func (d *Deque[T]) PopNewest() T { return d.take(d.count - 1) }

func (d *Deque[T]) take(i int) (item T) {
	item, *d.At(i) = *d.At(i), item
	d.count--
	return item
}
