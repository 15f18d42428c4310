//go:build !amd64 || noasm

package framesync

func realignVectors(_, _ []byte, _ uint, _ uint64) int { return 0 }
