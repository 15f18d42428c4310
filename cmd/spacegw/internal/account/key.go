package account

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteKey writes a random key to a new file, in hexadecimal, and makes its directory if need
// be. shared says that the service's group can read it. Otherwise only its owner can.
func (a *Account) WriteKey(path string, keyBytes int) (shared bool, err error) {
	if err := a.makeDirectory(filepath.Dir(path)); err != nil {
		return false, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return false, fmt.Errorf("%s exists, and a key is never overwritten; remove it first, or choose another name", path)
	} else if err != nil {
		return false, err
	}
	secret := make([]byte, keyBytes)
	_, _ = rand.Read(secret) // it cannot fail
	_, err = fmt.Fprintf(file, "%x\n", secret)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return false, errors.Join(err, os.Remove(path))
	}
	return a.share(path, 0o640), nil
}

func (a *Account) makeDirectory(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || path == filepath.Dir(path) {
		return err
	}
	if err := a.makeDirectory(filepath.Dir(path)); err != nil {
		return err
	}
	err := os.Mkdir(path, 0o700)
	if err == nil {
		a.share(path, 0o750)
	}
	return err
}
