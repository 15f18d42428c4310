package tc

// A code block is the modified BCH(63,56) code of 231.0-B, section 3:
//
//	| data (56) | parity, complemented (7) | filler 0 (1) |
const (
	blockDataBytes = 7
	blockBytes     = 8
	// generator is x^7+x^6+x^2+1 without its top term, in the parity's place in its byte.
	generator = 0x45 << 1
)

type block [blockBytes]byte

var remainders = func() (table [256]byte) {
	for i := range table {
		r := byte(i)
		for range 8 {
			r = r<<1 ^ generator*(r>>7)
		}
		table[i] = r
	}
	return table
}()

// checkByte is what the block's last byte should be.
func (b *block) checkByte() byte {
	var r byte
	for _, data := range b[:blockDataBytes] {
		r = remainders[r^data]
	}
	return r ^ 0xFE
}

func (b *block) flip(bit int) { b[bit/8] ^= 0x80 >> (bit % 8) }

// wrongBits gives, for each syndrome that one error causes, that bit's place plus one.
// The filler counts as a 64th bit, so that a wrong filler beside another error is refused.
var wrongBits = func() (table [256]uint8) {
	for bit := range 8 * blockBytes {
		var b block
		b[blockDataBytes] = b.checkByte()
		b.flip(bit)
		table[b.checkByte()^b[blockDataBytes]] = uint8(bit + 1)
	}
	return table
}()

// correct mends one wrong bit. It fails for any two.
func (b *block) correct() (corrected, ok bool) {
	syndrome := b.checkByte() ^ b[blockDataBytes]
	if place := wrongBits[syndrome]; place > 0 {
		b.flip(int(place - 1))
		return true, true
	}
	return false, syndrome == 0
}
