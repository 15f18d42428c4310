package rs

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
)

// errorPattern describes the errors of one code word. Polynomials have their
// lowest power first, and positions count back from the word's last byte.
type errorPattern struct {
	syndromeLogs [maxParityBytes]uint16
	count        int
	locator      [maxErrors + 1]byte
	positions    [maxErrors]byte
}

// blockParity has room for the parity of any block.
type blockParity [maxParityBytes * MaxInterleave]byte

// correctBlock corrects each code word whose parity is not the expected one,
// and overwrites expected.
func (c *Code) correctBlock(block []byte, expected *blockParity, wordBytes int) (correctedBytes int, ok bool) {
	// The difference is each word's remainder by the generator polynomial.
	subtle.XORBytes(expected[:], expected[:], block[len(block)-c.parityBytes*c.interleave:])
	damaged := c.mergeColumns(expected)
	ok = true
	for word := range c.interleave {
		if byte(damaged>>(8*word)) == 0 {
			continue
		}
		count, corrected := c.correctWord(block[:len(block)-c.interleave+word+1], expected[word:], wordBytes)
		correctedBytes, ok = correctedBytes+count, ok && corrected
	}
	return correctedBytes, ok
}

// correctWordByTables corrects the code word whose last byte ends block, or leaves
// it alone and fails. Its remainder is interleaved as the word is, and is not zero.
func (c *Code) correctWordByTables(block, interleavedRemainder []byte, wordBytes int) (correctedBytes int, ok bool) {
	var remainder row
	c.gather(remainder[:c.parityBytes], interleavedRemainder)
	var e errorPattern
	if !c.findErrors(&e, &remainder, wordBytes) {
		return 0, false
	}
	c.repair(block, &e)
	return e.count, true
}

// mergeColumns returns in byte n, lowest first, the OR of the bytes of code word n.
func (c *Code) mergeColumns(p *blockParity) (merged uint64) {
	for column := range c.parityBytes {
		merged |= binary.LittleEndian.Uint64(p[column*c.interleave:])
	}
	return merged
}

// gather takes one code word's bytes out of interleaved ones, in the conventional basis.
func (c *Code) gather(dst, interleaved []byte) {
	stride, fromWire := c.interleave, &c.basis.fromWire
	for i := range dst {
		dst[i] = fromWire[interleaved[i*stride]]
	}
}

// findErrors takes the remainder of a received word, which has the word's syndromes.
func (c *Code) findErrors(e *errorPattern, remainder *row, wordBytes int) bool {
	var syndromes row
	c.combine(&syndromes, remainder[:c.parityBytes], c.syndromeRows, c.plainScaler)
	for i, s := range syndromes[:c.parityBytes] {
		e.syndromeLogs[i] = field.log[s]
	}
	if !e.guessLocator(syndromes[:c.parityBytes]) && !e.solveLocator(c.parityBytes) {
		return false
	}
	switch {
	case e.locator[e.count] == 0:
		return false
	case e.count == 1:
		e.positions[0] = byte(logOf(e.locator[1]))
		return int(e.positions[0]) < wordBytes
	case e.count == 2:
		return e.solveQuadratic() && int(max(e.positions[0], e.positions[1])) < wordBytes
	}
	return c.searchRoots(e, wordBytes)
}

// guessLocator solves for one or two errors in closed form, and reports whether
// that locator explains all the syndromes.
func (e *errorPattern) guessLocator(s []byte) bool {
	var first, second byte
	switch determinant := mul(s[1], s[1]) ^ mul(s[0], s[2]); {
	case determinant != 0:
		e.count = 2
		first = div(mul(s[1], s[2])^mul(s[0], s[3]), determinant)
		second = div(mul(s[1], s[3])^mul(s[2], s[2]), determinant)
	case s[0] != 0:
		e.count = 1
		first = div(s[1], s[0])
	default:
		return false
	}
	firstLog, secondLog := logOf(first), logOf(second)
	for n := 3; n < len(s); n++ {
		if s[n] != expOf(firstLog+uint(e.syndromeLogs[n-1]))^expOf(secondLog+uint(e.syndromeLogs[n-2])) {
			return false
		}
	}
	e.locator[0], e.locator[1], e.locator[2] = 1, first, second
	return true
}

// solveLocator is the Berlekamp-Massey algorithm. It fails when the syndromes
// need more errors than the code corrects.
func (e *errorPattern) solveLocator(parityBytes int) bool {
	e.locator, e.count = [maxErrors + 1]byte{1}, 0
	// The locator before count last grew, with its count, step and discrepancy.
	old, oldCount, oldStep, oldDiscrepancy := e.locator, 0, -1, byte(1)
	for step := range parityBytes {
		discrepancy := e.convolve(step, e.count)
		if discrepancy == 0 {
			continue
		}
		count := max(e.count, step+1-e.count)
		if 2*count > parityBytes {
			return false
		}
		before := e.locator
		scaleLog := logOf(div(discrepancy, oldDiscrepancy))
		shifted := e.locator[step-oldStep:][:oldCount+1]
		for i, term := range old[:len(shifted)] {
			shifted[i] ^= expOf(scaleLog + logOf(term))
		}
		if count > e.count {
			old, oldCount, oldStep, oldDiscrepancy = before, e.count, step, discrepancy
			e.count = count
		}
	}
	return true
}

// convolve returns the x^n term of the syndromes times the locator up to its x^degree term.
func (e *errorPattern) convolve(n, degree int) (sum byte) {
	for i, term := range e.locator[:degree+1] {
		sum ^= expOf(logOf(term) + uint(e.syndromeLogs[uint(n-i)%maxParityBytes]))
	}
	return sum
}

// solveQuadratic finds two error locators from their sum and their product.
func (e *errorPattern) solveQuadratic() bool {
	sum, product := e.locator[1], e.locator[2]
	if sum == 0 {
		return false
	}
	x := mul(sum, field.quadratic[div(product, mul(sum, sum))])
	e.positions[0], e.positions[1] = byte(logOf(x)), byte(logOf(x^sum))
	return x != 0
}

// searchRoots is Chien's search. It looks only at the positions that were sent.
func (c *Code) searchRoots(e *errorPattern, wordBytes int) bool {
	var values [256]byte
	for chunk := 0; chunk*rowBytes < wordBytes; chunk++ {
		c.combine((*row)(values[chunk*rowBytes:]), e.locator[:e.count+1], c.search[chunk][:], c.plainScaler)
	}
	position := -1
	for i := range e.count {
		skipped := bytes.IndexByte(values[position+1:wordBytes], 0)
		if skipped < 0 {
			return false
		}
		position += 1 + skipped
		e.positions[i] = byte(position)
	}
	return true
}

// repair applies Forney's formula to the code word whose last byte ends block.
func (c *Code) repair(block []byte, e *errorPattern) {
	var evaluatorLogs [maxErrors]uint16
	for n := range e.count {
		evaluatorLogs[n] = field.log[e.convolve(n, n)]
	}
	for _, position := range e.positions[:e.count] {
		var numerator, derivative byte
		powers := &c.search[position/rowBytes]
		for n, termLog := range evaluatorLogs[:e.count] {
			powerLog := logOf(powers[n][position%rowBytes])
			numerator ^= expOf(uint(termLog) + powerLog)
			if n%2 == 0 {
				derivative ^= expOf(logOf(e.locator[n+1]) + powerLog)
			}
		}
		value := mul(div(numerator, derivative), power(int(position)*(fieldOrder+1-c.firstRoot)))
		block[len(block)-1-int(position)*c.interleave] ^= c.basis.toWire[value]
	}
}
