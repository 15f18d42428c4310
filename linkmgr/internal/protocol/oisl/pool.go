package oisl

import "spacegw/encap/oisl"

type buffer [oisl.FrameBytes]byte

// pool lends frame buffers to both windows, which bound it. The buffer returned
// last is lent first, while it is still in the cache.
type pool struct{ free []*buffer }

func (p *pool) get() *buffer {
	if len(p.free) == 0 {
		slab := new([16]buffer)
		for i := range slab {
			p.put(&slab[i])
		}
	}
	b := p.free[len(p.free)-1]
	p.free = p.free[:len(p.free)-1]
	return b
}

func (p *pool) put(b *buffer) { p.free = append(p.free, b) }
