//go:build !amd64 || noasm

package rs

type solverTables struct{}

func newSolverTables(*tables) *solverTables { return nil }

func (c *Code) correctWord(block, remainder []byte, wordBytes int) (correctedBytes int, ok bool) {
	return c.correctWordByTables(block, remainder, wordBytes)
}
