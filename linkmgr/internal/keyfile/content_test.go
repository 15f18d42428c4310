package keyfile

import (
	"testing"
	"testing/synctest"
	"time"
)

// P17: a key on a disk that hung held up a reload, and with it every status.
func TestHungDiskCostsOneWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk, began := make(chan struct{}), time.Now()
		read := func(string) ([]byte, error) { <-disk; return []byte("key"), nil }
		for range 3 {
			if _, err := readWithin("hung", read); err == nil || time.Since(began) != patience {
				t.Errorf("got %v after %v", err, time.Since(began))
			}
		}
		close(disk)
		synctest.Wait()
		if content, err := readWithin("hung", read); string(content) != "key" {
			t.Errorf("once it answers: %v", err)
		}
	})
}
