//go:build (amd64 || arm64) && !noasm

package ldpc

import "spacegw/internal/simd"

func sweep(g *graph, beliefs, messages []vector) {
	if simd.Best > simd.Portable {
		sweepVectors(g, beliefs, messages)
	} else {
		sweepPortable(g, beliefs, messages)
	}
}

func satisfied(g *graph, beliefs []vector) bool {
	if simd.Best > simd.Portable {
		return satisfiedVectors(g, beliefs)
	}
	return satisfiedPortable(g, beliefs)
}
