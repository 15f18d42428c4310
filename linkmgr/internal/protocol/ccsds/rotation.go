package ccsds

import (
	"cmp"
	"slices"
)

// rotation is the order in which rivals for the line are asked: by falling
// priority, and in turns among equals.
type rotation[T any] []ranked[T]

type ranked[T any] struct {
	priority int
	member   T
}

func (r *rotation[T]) add(priority int, member T) {
	*r = append(*r, ranked[T]{priority, member})
	slices.SortStableFunc(*r, func(a, b ranked[T]) int { return cmp.Compare(b.priority, a.priority) })
}

// served sends the member at i behind its equals.
func (r rotation[T]) served(i int) {
	for ; i+1 < len(r) && r[i+1].priority == r[i].priority; i++ {
		r[i], r[i+1] = r[i+1], r[i]
	}
}
