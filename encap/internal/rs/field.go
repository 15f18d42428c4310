package rs

const (
	fieldPolynomial = 0x187
	fieldOrder      = 255 // of the multiplicative group
	rootSpacing     = 11  // the generator's roots are consecutive powers of a^11

	// logOfZero is so large that any sum with it lands among the zeros of field.exp.
	logOfZero = 511
)

// field is GF(256). Its logarithms are to the base b = a^11, so that an error
// p bytes before the end of a code word has the locator b^p.
var field = newField()

type fieldTables struct {
	exp [1024]byte
	log [256]uint16
	// quadratic[c] is a y with y*y + y = c, or 0 where there is none.
	quadratic [256]byte
}

func newField() (f fieldTables) {
	value := 1
	for n := range fieldOrder {
		f.exp[n], f.exp[n+fieldOrder] = byte(value), byte(value)
		f.log[value] = uint16(n)
		for range rootSpacing {
			value = value<<1 ^ fieldPolynomial*(value>>7)
		}
	}
	f.log[0] = logOfZero
	for y := 2; y < 256; y++ {
		f.quadratic[f.exp[2*f.log[y]]^byte(y)] = byte(y)
	}
	return f
}

func logOf(x byte) uint { return uint(field.log[x]) }

// expOf takes a sum of two logarithms.
func expOf(sum uint) byte { return field.exp[sum%uint(len(field.exp))] }

// power returns b^n for any n >= 0.
func power(n int) byte { return field.exp[n%fieldOrder] }

func mul(x, y byte) byte { return expOf(logOf(x) + logOf(y)) }

// div needs a divisor that is not zero.
func div(x, y byte) byte { return expOf(logOf(x) + fieldOrder - logOf(y)) }

// basis converts between bytes on the wire and conventional field elements.
type basis struct {
	toWire, fromWire [256]byte
}

var (
	conventionalBasis = newBasis([8]byte{1, 2, 4, 8, 16, 32, 64, 128})
	// CCSDS 131.0-B, annex F.
	dualBasis = newBasis([8]byte{0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D})
)

// newBasis takes the wire bytes of a^0 to a^7.
func newBasis(images [8]byte) *basis {
	b := new(basis)
	for x := range 256 {
		for bit, image := range images {
			b.toWire[x] ^= image * byte(x>>bit&1)
		}
		b.fromWire[b.toWire[x]] = byte(x)
	}
	return b
}
