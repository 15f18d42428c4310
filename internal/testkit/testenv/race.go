//go:build race

package testenv

// Race is true under the race detector, where long runs are scaled down.
const Race = true
