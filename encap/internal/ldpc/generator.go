package ldpc

import (
	"crypto/subtle"
	"math/bits"
)

// generator computes parity a data byte at a time.
//
// The generator matrix is made of circulants too, so moving a data byte one place on
// within its circulant rotates each group of parity by one byte. The table interleaves
// the groups byte by byte, which turns that rotation into an offset.
type generator struct {
	groupBytes, groups int
	// table has the parity of each value of the first byte of each data circulant.
	table []byte
}

func newGenerator(h matrix, dataBits, wordBits int) *generator {
	parityBits := wordBits - dataBits
	g := &generator{groupBytes: h.size / 8, groups: parityBits / h.size}
	g.table = make([]byte, dataBits/h.size*256*parityBits/8)
	solved := solve(h, dataBits)
	for block := range dataBits / h.size {
		for bit := range 8 {
			entry := g.entry(block, 0x80>>bit)
			for p := range parityBits {
				if solved[p].has(block*h.size + bit) {
					entry[p%h.size/8*g.groups+p/h.size] |= 0x80 >> (p % 8)
				}
			}
		}
		for value := 1; value < 256; value++ {
			lowest := byte(1) << bits.TrailingZeros(uint(value))
			subtle.XORBytes(g.entry(block, byte(value)), g.entry(block, lowest), g.entry(block, byte(value)^lowest))
		}
	}
	return g
}

func (g *generator) entry(block int, value byte) []byte {
	n := g.groups * g.groupBytes
	return g.table[(block<<8|int(value))*n:][:n]
}

func (g *generator) encode(parity, data []byte) {
	var unwrapped [mostWordBytes]byte // twice the longest parity
	n := len(parity)
	for place := range g.groupBytes {
		sum := unwrapped[place*g.groups:][:n]
		for block, i := 0, place; i < len(data); block, i = block+1, i+g.groupBytes {
			subtle.XORBytes(sum, sum, g.entry(block, data[i]))
		}
	}
	subtle.XORBytes(unwrapped[:n], unwrapped[:n], unwrapped[n:2*n])
	for group := range g.groups {
		for place := range g.groupBytes {
			parity[group*g.groupBytes+place] = unwrapped[place*g.groups+group]
		}
	}
}

type bitRow []byte

func (r bitRow) has(column int) bool { return r[column/8]>>(column%8)&1 != 0 }

// solve eliminates until row p has parity bit p as its only one, and so lists the
// data bits whose sum that bit is.
func solve(h matrix, dataBits int) []bitRow {
	var rows []bitRow
	for _, layer := range h.layers {
		for i := range h.size {
			row := make(bitRow, h.columns*h.size/8)
			for _, c := range layer {
				column := c.column*h.size + (i+c.shift)%h.size
				row[column/8] ^= 1 << (column % 8)
			}
			rows = append(rows, row)
		}
	}
	for p := range rows {
		pivot := p
		for !rows[pivot].has(dataBits + p) {
			pivot++
		}
		rows[p], rows[pivot] = rows[pivot], rows[p]
		for other, row := range rows {
			if other != p && row.has(dataBits+p) {
				subtle.XORBytes(row, row, rows[p])
			}
		}
	}
	return rows
}
