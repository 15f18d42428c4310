package store

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"spacegw/linkmgr/internal/session"
)

// slowDisk takes delay for each Open and Save.
type slowDisk struct {
	*Memory
	delay time.Duration
}

type slowCounter struct {
	session.Counter
	delay time.Duration
}

func (slowDisk) restore() error { return nil }
func (slowDisk) Close()         {}

func (d slowDisk) Open(name string) (session.Counter, uint64, error) {
	time.Sleep(d.delay)
	counter, saved, err := d.Memory.Open(name)
	return slowCounter{counter, d.delay}, saved, err
}

func (c slowCounter) Save(value uint64) error {
	time.Sleep(c.delay)
	return c.Counter.Save(value)
}

// P17: a disk that hangs held up the link, and with it every status.
func TestSlowDiskCostsOneShortWaitAndStillWorks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		live, slow := NewLive("/state"), slowDisk{NewMemory(), 3 * time.Second}
		live.disk = slow
		live.Hurry()
		defer live.Close()
		var counter session.Counter
		for _, call := range []func() error{
			func() (err error) { counter, _, err = live.Open("key"); return err },
			func() error { return counter.Save(7) },
		} {
			began := time.Now()
			for range 10 {
				if err := call(); err == nil || !strings.Contains(err.Error(), "/state does not answer") {
					t.Fatalf("got %v", err)
				}
			}
			if waited := time.Since(began); waited != runPatience {
				t.Errorf("waited %v", waited)
			}
			time.Sleep(slow.delay)
			if err := call(); err != nil {
				t.Fatal(err)
			}
		}
		if slow.values["key"] != 7 {
			t.Errorf("the disk holds %v", slow.values)
		}
	})
}

// P17: a deleted state_dir was never made again.
func TestDeletedDirectoryIsMadeAgainWithItsCountersAndLocks(t *testing.T) {
	for name, trigger := range map[string]func(session.Counter) error{
		"by a save": func(c session.Counter) error { return c.Save(78) },
		"by itself": func(session.Counter) error { time.Sleep(restoreInterval); synctest.Wait(); return nil },
	} {
		path := filepath.Join(t.TempDir(), "state")
		synctest.Test(t, func(t *testing.T) {
			must := func(err error) {
				t.Helper()
				if err != nil {
					t.Fatal(name, err)
				}
			}
			live := NewLive(path)
			defer live.Close()
			rare, _, err := live.Open("rare")
			must(err)
			must(rare.Save(77))
			must(os.RemoveAll(path))
			must(trigger(rare))
			if _, saved, err := trialDisk(path).Open("rare"); saved < 77 {
				t.Errorf("%s: came back as %d, %v", name, saved, err)
			}
			if _, _, err := NewDirectory(path).Open("rare"); err == nil {
				t.Errorf("%s: the lock did not come back", name)
			}
		})
	}
}
