//go:build !noasm

package checksum

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2

func sumVectors(data []byte) uint64 { return sumAVX2(data) }
