//go:build !(amd64 || arm64) || noasm

package ldpc

func sweep(g *graph, beliefs, messages []vector) { sweepPortable(g, beliefs, messages) }

func satisfied(g *graph, beliefs []vector) bool { return satisfiedPortable(g, beliefs) }
