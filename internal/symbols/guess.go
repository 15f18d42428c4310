package symbols

import "math"

// guessBytes is as much of a sample as Guess looks at.
const guessBytes = 64 << 10

// Guess returns the Soft format that a sample's values fit best. It is sure if they look
// like a demodulator's, and unsure if they might as well be packed bits. The sample must
// begin with a whole symbol.
func Guess(sample []byte) (f Format, sure bool) {
	sample = sample[:min(len(sample), guessBytes)&^3]
	var counts [4][256]int // of the bytes at each place in a word
	for i, b := range sample {
		counts[i%4][b]++
	}
	words := len(sample) / 4
	share := func(place int, fits func(b byte) bool) float64 {
		n := 0
		for b, count := range counts[place] {
			if fits(byte(b)) {
				n += count
			}
		}
		return float64(n) / float64(max(words, 1))
	}
	isBit := func(b byte) bool { return b < 2 }
	isExtreme := func(b byte) bool { return b == 0 || b == 255 }
	// A float's top byte is its sign and most of its exponent.
	isExponent := func(b byte) bool { return b&0x7F >= 0x34 && b&0x7F <= 0x4F }
	switch {
	case words < 16 || counts[0][0]+counts[1][0]+counts[2][0]+counts[3][0] == len(sample):
		return Int8, false
	case min(share(0, isBit), share(1, isBit), share(2, isBit), share(3, isBit)) > 0.99:
		return Unpacked, true
	case min(share(0, isExtreme), share(1, isExtreme), share(2, isExtreme), share(3, isExtreme)) > 0.99 && signExtends(sample):
		return Unsigned, true
	case share(3, isExponent) > 0.9 && unlike(&counts[3], &counts[1], words):
		return Float32, true
	case unlike(&counts[1], &counts[0], words) && unlike(&counts[3], &counts[2], words) && signExtends(sample):
		return Int16, true
	}
	return guessByte(&counts, len(sample))
}

// unlike reports whether two places in a word hold bytes of different kinds. The sign is
// left out, for one rail of a signal may be inverted.
func unlike(a, b *[256]int, total int) bool {
	const bins = 32
	var difference [bins]int
	for value := range a {
		magnitude := min(value, 255-value) * bins / 128
		difference[magnitude] += a[value] - b[value]
	}
	sum := 0
	for _, d := range difference {
		sum += max(d, -d)
	}
	return float64(sum) > float64(total)*(0.3+10/math.Sqrt(float64(total)))
}

// signExtends reports whether the signs of a sample's int16 values change often, as a signal's do.
func signExtends(sample []byte) bool {
	changes := 0
	for i := 3; i < len(sample); i += 2 {
		changes += int((sample[i] ^ sample[i-2]) >> 7)
	}
	return 20*changes > len(sample)
}

// guessByte tells signed bytes from unsigned ones. Read rightly, the magnitudes have a hump
// whose foot reaches zero, and perhaps a spike where the largest were clipped. Read wrongly
// the spike lies at zero, and the hump leans the other way.
func guessByte(counts *[4][256]int, total int) (f Format, sure bool) {
	var magnitudes [128]float64 // as signed
	positive := 0
	for b := range 256 {
		n := counts[0][b] + counts[1][b] + counts[2][b] + counts[3][b]
		magnitudes[min(b, 255-b)] += float64(n) / float64(total)
		positive += n * (1 - b>>7)
	}
	sum := func(from, to int) (s float64) {
		for _, m := range magnitudes[from:to] {
			s += m
		}
		return s
	}
	// Packed bits have all magnitudes alike.
	uneven := 0.0
	for from := 0; from < 128; from += 16 {
		uneven += math.Abs(sum(from, from+16) - 0.125)
	}
	sure = uneven > 0.25 && 4*positive > total && 4*positive < 3*total
	clippedSigned, clippedUnsigned := sum(126, 128)-sum(124, 126), sum(0, 2)-sum(2, 4)
	const spike = 0.005
	// A hump that reaches neither end is a strong signal, which reads as well either way.
	switch low, high := sum(2, 24), sum(104, 126); {
	case clippedSigned > spike && clippedSigned > clippedUnsigned:
		return Int8, sure
	case clippedUnsigned > spike && high > 0 && magnitudes[0] > magnitudes[1]:
		return Unsigned, sure
	case high > 1.5*low+0.002:
		return Unsigned, sure && sum(122, 128) > spike
	default:
		return Int8, sure && low > 1.5*high+0.002 && sum(0, 6) > spike
	}
}
