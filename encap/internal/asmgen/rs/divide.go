package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const divisorDegree = 16

// division is long division by a polynomial whose coefficients read the same both ways.
// Each term of the dividend is a vector.
type division struct {
	termBytes   int
	terms, taps reg.Register
	nibble      reg.VecVirtual
}

func divideAVX2(termBytes int) {
	kernel.Begin(fmt.Sprintf("divide%dAVX2", termBytes), "func(dividend []byte, taps *[8][2][32]byte)",
		fmt.Sprintf("leaves the remainder in the last 16 terms of dividend, an even number of terms of %d bytes.", termBytes))
	terms, left := kernel.Slice("dividend")
	d := division{termBytes: termBytes, terms: terms, taps: kernel.Argument("taps")}
	SUBQ(U32(divisorDegree*termBytes), left)
	d.nibble = d.vector()
	VPBROADCASTD(lowNibbles(), d.nibble)
	leading := d.load(0)
	kernel.Consume("steps", left, 2*termBytes, func() {
		d.twoSteps(leading)
		ADDQ(U8(2*termBytes), terms)
	})
	d.store(0, leading)
	kernel.End()
}

// twoSteps takes two terms of the quotient at once, which halves the loads and the stores.
// It leaves the next term in leading.
func (d *division) twoSteps(leading reg.VecVirtual) {
	first, images := d.nibbles(leading), d.images(1)
	firstBefore := d.multiply(first, images)
	quotient := d.sum(1, firstBefore)
	second := d.nibbles(quotient)
	secondBefore := d.multiply(second, images)
	d.store(divisorDegree, d.sum(divisorDegree, leading, secondBefore))
	d.store(divisorDegree+1, d.sum(divisorDegree+1, quotient))
	for tap := 2; tap <= divisorDegree/2; tap++ {
		images = d.images(tap)
		ofFirst, ofSecond := d.multiply(first, images), d.multiply(second, images)
		if sum := d.sum(tap, secondBefore, ofFirst); tap == 2 {
			VMOVDQA(sum, leading)
		} else {
			d.store(tap, sum)
		}
		mirrored := divisorDegree + 1 - tap
		d.store(mirrored, d.sum(mirrored, firstBefore, ofSecond))
		firstBefore, secondBefore = ofFirst, ofSecond
	}
}

func (d *division) vector() reg.VecVirtual {
	if d.termBytes == 32 {
		return YMM()
	}
	return XMM()
}

func (d *division) move(from, to Op) {
	if d.termBytes == 8 {
		VMOVQ(from, to)
	} else {
		VMOVDQU(from, to)
	}
}

func (d *division) load(term int) reg.VecVirtual {
	value := d.vector()
	d.move(kernel.At(d.terms, term*d.termBytes), value)
	return value
}

func (d *division) store(term int, value reg.VecVirtual) {
	d.move(value, kernel.At(d.terms, term*d.termBytes))
}

// sum adds products to a term of the dividend.
func (d *division) sum(term int, products ...reg.VecVirtual) reg.VecVirtual {
	sum := d.load(term)
	for _, product := range products {
		VPXOR(product, sum, sum)
	}
	return sum
}

func (d *division) nibbles(term reg.VecVirtual) [2]reg.VecVirtual {
	low, high := d.vector(), d.vector()
	VPSRLW(U8(4), term, high)
	VPAND(d.nibble, term, low)
	VPAND(d.nibble, high, high)
	return [2]reg.VecVirtual{low, high}
}

func (d *division) images(tap int) (images [2]reg.VecVirtual) {
	for i := range images {
		images[i] = d.vector()
		VMOVDQU(kernel.At(d.taps, (tap-1)*64+i*32), images[i])
	}
	return images
}

func (d *division) multiply(nibbles, images [2]reg.VecVirtual) reg.VecVirtual {
	low, high := d.vector(), d.vector()
	VPSHUFB(nibbles[0], images[0], low)
	VPSHUFB(nibbles[1], images[1], high)
	VPXOR(low, high, high)
	return high
}
