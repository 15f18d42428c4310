// Package simd chooses, once at start, which vector kernels the coders use.
package simd

import (
	"fmt"
	"os"
)

// Level is a set of processor features. Each level includes those below it.
type Level int

// The levels, slowest first.
const (
	Portable Level = iota // plain Go
	AVX2                  // AVX2, BMI2 and PCLMULQDQ
	AVX512                // AVX-512 F, BW, DQ, VL and VBMI, GFNI and VPCLMULQDQ
)

// capVariable names the environment variable that caps Best.
const capVariable = "SPACEGW_SIMD"

var (
	// Best is the highest level that the build, the processor and SPACEGW_SIMD allow.
	Best = min(detect(), capFromEnvironment())
	// HasAVX2 reports whether kernels of level AVX2 may run.
	HasAVX2 = Best >= AVX2
	// HasAVX512 reports whether kernels of level AVX512 may run.
	HasAVX512 = Best >= AVX512
)

// String returns the name that SPACEGW_SIMD takes for the level.
func (l Level) String() string {
	switch l {
	case Portable:
		return "portable"
	case AVX2:
		return "avx2"
	case AVX512:
		return "avx512"
	}
	return fmt.Sprintf("Level(%d)", int(l))
}

func capFromEnvironment() Level {
	level, err := parseCap(os.Getenv(capVariable))
	if err != nil {
		fmt.Fprintln(os.Stderr, "spacegw:", err)
	}
	return level
}

// parseCap returns no cap for an empty or a wrong name.
func parseCap(name string) (Level, error) {
	if name == "" {
		return AVX512, nil
	}
	for level := Portable; level <= AVX512; level++ {
		if name == level.String() {
			return level, nil
		}
	}
	return AVX512, fmt.Errorf("ignoring %s=%q: use portable, avx2 or avx512", capVariable, name)
}
