package keyfile

import (
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"

	"spacegw/internal/config"
)

// patience is how long a disk may take over a key file.
const patience = 2 * time.Second

// ErrNoCredentials is why a credential cannot be read outside its service.
var ErrNoCredentials = errors.New("CREDENTIALS_DIRECTORY is not set; run under systemd with LoadCredential=, or give a path")

// overdue holds the paths whose last read has not ended, so that retries pile up no threads.
var overdue sync.Map

// Content reads a key file as it is, and does not wait for a disk that hangs.
func Content(path string) ([]byte, error) { return readWithin(path, readRegular) }

func readWithin(path string, read func(string) ([]byte, error)) ([]byte, error) {
	silence := errors.New("its disk does not answer")
	if _, hangs := overdue.Load(path); hangs {
		return nil, silence
	}
	var content []byte
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		content, err = read(path)
	}()
	select {
	case <-done:
		return content, err
	case <-time.After(patience):
		overdue.Store(path, true)
		go func() {
			<-done
			overdue.Delete(path)
		}()
		return nil, silence
	}
}

func readRegular(path string) ([]byte, error) {
	// Opening a FIFO would wait for ever.
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeType != 0 {
		return nil, errors.New("not a regular file")
	}
	return config.ReadSmallFile(path)
}
