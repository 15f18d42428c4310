package simd

// The levels of amd64, slowest first.
const (
	AVX2   Level = 1 + iota // AVX2, BMI2 and PCLMULQDQ
	AVX512                  // AVX-512 F, BW, DQ, VL, VBMI and BITALG, GFNI and VPCLMULQDQ
)

var names = [...]string{"portable", "avx2", "avx512"}

var (
	// HasAVX2 reports whether kernels of level AVX2 may run.
	HasAVX2 = Best >= AVX2
	// HasAVX512 reports whether kernels of level AVX512 may run.
	HasAVX512 = Best >= AVX512
)
