//go:build !amd64 || noasm

package rs

type vectorTables struct{}

func newVectorTables(*tables) *vectorTables { return nil }

func (c *Code) correctWord(block, remainder []byte, wordBytes int) (correctedBytes int, ok bool) {
	return c.correctWordByTables(block, remainder, wordBytes)
}
