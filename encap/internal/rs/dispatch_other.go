//go:build !(amd64 || arm64) || noasm

package rs

func (c *Code) parity(dst, block []byte, dataColumns int) {
	c.parityPortable(dst, block, dataColumns)
}

func (c *Code) combine(dst *row, coefficients []byte, rows []row, s *scaler) {
	combinePortable(dst, coefficients, rows, s)
}
