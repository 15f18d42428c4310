//go:build !amd64 || noasm

package checksum

const hasVectors = false

func sumVectors([]byte) uint64 { panic("checksum: this build has no vector kernel") }
