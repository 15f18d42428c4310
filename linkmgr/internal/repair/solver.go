package repair

import (
	"slices"
	"time"

	"spacegw/internal/ring"
)

// solver is the receiving end of a lane. It keeps the window's units, and finds those that
// are missing by Gauss-Jordan elimination as the sums arrive.
type solver struct {
	pool   *pool
	window ring.Deque[*buffer] // nil where a unit is missing
	first  index
	// equations are in reduced echelon form. The pivot is an equation's oldest unknown, so
	// giving that unit up takes only this equation with it.
	equations []equation
	heardAt   time.Duration
}

// equation is maxWindow coefficients, each at its index modulo that, and then their sum.
type equation struct {
	*buffer
	pivot index
}

func (q equation) factor(at index) byte { return q.data[at%maxWindow] }

// offset is the place of an index in the window. It is negative for one that has left.
func (s *solver) offset(at index) int { return int(int16(at - s.first)) }

// slideTo forgets what comes before an index.
func (s *solver) slideTo(first index) {
	for ; s.first != first && s.window.Len() > 0; s.first++ {
		s.pool.release(s.window.Pop())
	}
	s.first = first
	s.equations = slices.DeleteFunc(s.equations, func(q equation) bool {
		gone := s.window.Len() == 0 || s.offset(q.pivot) < 0
		if gone {
			s.pool.release(q.buffer)
		}
		return gone
	})
}

func (s *solver) clear() { s.slideTo(s.first + index(s.window.Len())) }

// reach makes the window include an index, and returns its offset.
func (s *solver) reach(at index) int {
	if offset := s.offset(at); offset >= maxWindow || offset < -maxWindow {
		s.slideTo(at - maxWindow + 1)
	}
	for s.window.Len() <= s.offset(at) {
		s.window.Push(nil)
	}
	return s.offset(at)
}

// keep shares a unit's buffer, if the window lacks it.
func (s *solver) keep(at index, b *buffer) {
	if offset := s.reach(at); offset >= 0 && *s.window.At(offset) == nil {
		*s.window.At(offset) = b
		b.owners++
	}
}

// add takes a sum, and calls solved with each unit that is then known. Zeros may follow the unit.
func (s *solver) add(first index, h sumHeader, sum []byte, solved func(unit []byte)) {
	s.reach(first + index(h.count-1))
	if s.offset(first) < 0 {
		return
	}
	s.slideTo(first)
	missing := false
	for i := range h.count {
		b := *s.window.At(i)
		if missing = missing || b == nil; b != nil && len(b.data) > len(sum) {
			return
		}
	}
	if !missing {
		return
	}
	q := equation{buffer: s.pool.get(maxWindow + padded(len(sum)))}
	clear(q.data)
	copy(q.data[maxWindow:], sum)
	for i := range h.count {
		at := first + index(i)
		if b := *s.window.At(i); b != nil {
			addScaled(q.data[maxWindow:], b.padded(), coefficient(h.key, at))
		} else {
			q.data[at%maxWindow] = coefficient(h.key, at)
		}
	}
	if s.insert(q) {
		s.harvest(solved)
	}
}

// insert reports whether an equation told anything new.
func (s *solver) insert(q equation) bool {
	for _, other := range s.equations {
		s.eliminate(&q, other)
	}
	offset := s.nextUnknown(q, 0)
	if offset < 0 {
		s.pool.release(q.buffer)
		return false
	}
	q.pivot = s.first + index(offset)
	divide(q.data, q.factor(q.pivot))
	for i := range s.equations {
		s.eliminate(&s.equations[i], q)
	}
	s.equations = append(s.equations, q)
	return true
}

// eliminate removes the pivot of by from q.
func (s *solver) eliminate(q *equation, by equation) {
	factor := q.factor(by.pivot)
	if factor == 0 {
		return
	}
	if len(q.data) < len(by.data) {
		longer := s.pool.get(len(by.data))
		clear(longer.data[copy(longer.data, q.data):])
		s.pool.release(q.buffer)
		q.buffer = longer
	}
	addScaled(q.data, by.data, factor)
}

// nextUnknown is the first offset, from the one given on, at which q has a coefficient, or -1.
func (s *solver) nextUnknown(q equation, from int) int {
	for offset := from; offset < s.window.Len(); offset++ {
		if q.factor(s.first+index(offset)) != 0 {
			return offset
		}
	}
	return -1
}

// harvest takes out the equations that have only one unknown left.
func (s *solver) harvest(solved func(unit []byte)) {
	for i := len(s.equations) - 1; i >= 0; i-- {
		if q := s.equations[i]; s.nextUnknown(q, s.offset(q.pivot)+1) < 0 {
			s.equations = slices.Delete(s.equations, i, i+1)
			solved(q.data[maxWindow:])
			s.pool.release(q.buffer)
		}
	}
}
