// Package store keeps the counters that must survive a restart, such as the next
// initialisation vector of a key.
package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
)

const formatVersion = 1

// record is the content of NAME.json. Check is the CRC-32 of Value in decimal, so that
// a flipped bit cannot take a counter backwards unnoticed.
type record struct {
	Version int    `json:"version"`
	Value   uint64 `json:"value"`
	Check   uint32 `json:"check"`
}

func newRecord(value uint64) record {
	return record{formatVersion, value, crc32.ChecksumIEEE(strconv.AppendUint(nil, value, 10))}
}

// Directory is a session.Store with a file for each counter.
type Directory struct {
	path     string
	counters []*heldCounter
}

// heldCounter is an open counter.
type heldCounter struct {
	directory *Directory
	name      string
	lock      *os.File
	value     uint64
}

// NewDirectory touches nothing. The directory is made when the first counter is opened.
func NewDirectory(path string) *Directory { return &Directory{path: path} }

// Open implements session.Store.
func (d *Directory) Open(name string) (session.Counter, uint64, error) {
	lock, err := d.lock(name)
	if err != nil {
		return nil, 0, err
	}
	saved, err := fileOf(d.path, name).load()
	if err != nil {
		lock.Close()
		return nil, 0, err
	}
	counter := &heldCounter{d, name, lock, saved}
	d.counters = append(d.counters, counter)
	return counter, saved, nil
}

// Close lets others open the counters. They must not be saved afterwards.
func (d *Directory) Close() {
	for _, c := range d.counters {
		c.lock.Close()
	}
	d.counters = nil
}

func (c *heldCounter) Save(value uint64) error {
	if err := c.restore(); err != nil {
		return err
	}
	err := fileOf(c.directory.path, c.name).save(value)
	if err == nil {
		c.value = value
	}
	return err
}

// restore makes the files of the open counters again, if they were deleted.
func (d *Directory) restore() (err error) {
	for _, c := range d.counters {
		err = errors.Join(err, c.restore())
	}
	return err
}

// restore knows a deleted directory by its lock, which then keeps nobody out.
func (c *heldCounter) restore() error {
	held, heldErr := c.lock.Stat()
	named, namedErr := os.Stat(c.lock.Name())
	if heldErr == nil && namedErr == nil && os.SameFile(held, named) {
		return nil
	}
	lock, err := c.directory.lock(c.name)
	if err != nil {
		return err
	}
	// Somebody else may have used the counter while it had no lock.
	file := fileOf(c.directory.path, c.name)
	if found, err := file.load(); err != nil || found < c.value {
		if err := file.save(c.value); err != nil {
			lock.Close()
			return err
		}
	}
	c.lock.Close()
	c.lock = lock
	return nil
}

func (d *Directory) lock(name string) (*os.File, error) {
	if err := makeDurably(d.path); err != nil {
		return nil, unwritable(err)
	}
	lock, err := os.OpenFile(filepath.Join(d.path, name+".lock"), os.O_CREATE|os.O_RDONLY, 0o600)
	if err != nil {
		return nil, unwritable(err)
	}
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		lock.Close()
		return nil, fmt.Errorf("%s is held by another link or process; give each its own key: %w", lock.Name(), err)
	}
	return lock, nil
}

func unwritable(err error) error {
	return fmt.Errorf("%w; state_dir must be a writable directory with free space", err)
}

// makeDurably makes a directory and its parents, and syncs each new entry.
func makeDurably(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(path)
	if parent != path {
		if err := makeDurably(parent); err != nil {
			return err
		}
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDirectory(parent)
}

func syncDirectory(path string) error {
	directory, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(directory.Sync(), directory.Close())
}

// counterFile is the path of a counter.
type counterFile string

func fileOf(directory, name string) counterFile {
	return counterFile(filepath.Join(directory, name+".json"))
}

func (path counterFile) load() (uint64, error) {
	if _, err := os.Lstat(string(path)); errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	content, err := config.ReadSmallFile(string(path))
	if err != nil {
		return 0, fmt.Errorf("%s: %w", path, err)
	}
	var r record
	err = json.Unmarshal(content, &r)
	switch {
	case r.Version > formatVersion:
		return 0, fmt.Errorf("%s has format version %d; it needs the later spacegw that wrote it", path, r.Version)
	case err != nil || r != newRecord(r.Value):
		return 0, fmt.Errorf("%s is damaged, so its key cannot be used safely; change the key at both ends", path)
	}
	return r.Value, nil
}

// save replaces the file whole, so that a crash leaves the old value or the new.
func (path counterFile) save(value uint64) error {
	content, err := json.Marshal(newRecord(value))
	if err != nil {
		return err
	}
	draft, err := os.OpenFile(string(path)+".new", os.O_CREATE|os.O_TRUNC|os.O_WRONLY, 0o600)
	if err != nil {
		return unwritable(err)
	}
	_, err = draft.Write(append(content, '\n'))
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), string(path))
	}
	if err == nil {
		err = syncDirectory(filepath.Dir(string(path)))
	}
	if err != nil {
		return unwritable(err)
	}
	return nil
}
