package rs

// registers holds the shift register of each code word in a block.
type registers = [MaxInterleave]register

// parityPortable writes to dst the parity of the first dataColumns columns of block.
func (c *Code) parityPortable(dst, block []byte, dataColumns int) {
	var r registers
	data := c.startRegisters(&r, block, dataColumns)
	if c.parityBytes == 16 {
		shift16Portable(&r, data, c.interleave, (*[sliceColumns * 256 * 2]uint64)(c.slices))
	} else {
		shift32Portable(&r, data, c.interleave, (*[sliceColumns * 256 * 4]uint64)(c.slices))
	}
	c.storeRegisters(dst, &r)
}

// startRegisters feeds the columns that do not fill a step, and returns the rest.
func (c *Code) startRegisters(r *registers, block []byte, dataColumns int) []byte {
	head, size := dataColumns%sliceColumns, c.parityBytes/8
	for column := range head {
		slice := c.slices[(sliceColumns-head+column)*256*size:]
		for word, value := range block[column*c.interleave:][:c.interleave] {
			for i, part := range slice[int(value)*size:][:size] {
				r[word][i] ^= part
			}
		}
	}
	return block[head*c.interleave : dataColumns*c.interleave]
}

func (c *Code) storeRegisters(dst []byte, r *registers) {
	stride := c.interleave
	for word := range stride {
		at := word
		for _, part := range r[word][:c.parityBytes/8] {
			for range 8 {
				dst[at] = byte(part)
				part >>= 8
				at += stride
			}
		}
	}
}

// feedback returns the slice entries that four bytes of a code word select.
func feedback(first uint64, data []byte, stride int) (a, b, c, d uint) {
	return uint(byte(first) ^ data[0]),
		uint(byte(first>>8)^data[stride]) + 256,
		uint(byte(first>>16)^data[2*stride]) + 512,
		uint(byte(first>>24)^data[3*stride]) + 768
}

// shift16Portable feeds whole steps. The code words take turns, so that the
// processor overlaps their table look-ups.
func shift16Portable(all *registers, data []byte, interleave int, t *[sliceColumns * 256 * 2]uint64) {
	for ; len(data) > 0; data = data[sliceColumns*interleave:] {
		for word := range all[:interleave] {
			r := &all[word]
			a, b, c, d := feedback(r[0], data[word:], interleave)
			r[0] = (r[0]>>32 | r[1]<<32) ^ t[2*a] ^ t[2*b] ^ t[2*c] ^ t[2*d]
			r[1] = r[1]>>32 ^ t[2*a+1] ^ t[2*b+1] ^ t[2*c+1] ^ t[2*d+1]
		}
	}
}

// shift32Portable is shift16Portable for 32 parity bytes.
func shift32Portable(all *registers, data []byte, interleave int, t *[sliceColumns * 256 * 4]uint64) {
	for ; len(data) > 0; data = data[sliceColumns*interleave:] {
		for word := range all[:interleave] {
			r := &all[word]
			a, b, c, d := feedback(r[0], data[word:], interleave)
			r[0] = (r[0]>>32 | r[1]<<32) ^ t[4*a] ^ t[4*b] ^ t[4*c] ^ t[4*d]
			r[1] = (r[1]>>32 | r[2]<<32) ^ t[4*a+1] ^ t[4*b+1] ^ t[4*c+1] ^ t[4*d+1]
			r[2] = (r[2]>>32 | r[3]<<32) ^ t[4*a+2] ^ t[4*b+2] ^ t[4*c+2] ^ t[4*d+2]
			r[3] = r[3]>>32 ^ t[4*a+3] ^ t[4*b+3] ^ t[4*c+3] ^ t[4*d+3]
		}
	}
}

// combinePortable sets dst to the sum of coefficients[i] times rows[i].
func combinePortable(dst *row, coefficients []byte, rows []row, s *scaler) {
	*dst = row{}
	for i, coefficient := range coefficients {
		images := &s.nibbles[coefficient]
		for n, x := range &rows[i] {
			dst[n] ^= images[x&15] ^ images[16+x>>4]
		}
	}
}
