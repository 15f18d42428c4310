package account

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// H14: the service could not read keys that were made as the manual said, and `check` passed.
func TestServiceCanReadANewKeyAndIsToldOfOneThatItCannot(t *testing.T) {
	top := t.TempDir()
	path := filepath.Join(top, "keys", "sat1", "up.key")
	service := &Account{uid: os.Getuid() + 1, groups: []int{os.Getgid()}}
	if shared, err := service.WriteKey(path, 32); !shared || err != nil {
		t.Fatal(shared, err)
	}
	key, _ := os.ReadFile(path)
	if err := service.checkModes(path, top); err != nil || len(key) != 65 {
		t.Errorf("%v, with %d bytes", err, len(key))
	}
	if stranger := (&Account{uid: service.uid, groups: []int{os.Getgid() + 1}}); stranger.may(path, 4) {
		t.Error("every user can read the key")
	}
	_, err := service.WriteKey(path, 32)
	if again, _ := os.ReadFile(path); err == nil || string(again) != string(key) {
		t.Errorf("the key was overwritten: %v", err)
	}
	for _, c := range []struct {
		path   string
		remedy string
	}{{filepath.Join(top, "keys"), "chmod g+x " + top + "/keys"}, {path, "chmod 640 " + path}} {
		if err := os.Chmod(c.path, 0o700); err != nil {
			t.Fatal(err)
		}
		if err := service.checkModes(path, top); err == nil || !strings.HasSuffix(err.Error(), c.remedy) {
			t.Errorf("got %v, want %s", err, c.remedy)
		}
	}
}

func TestKeyIsItsOwnersAloneOnAHostWithoutTheService(t *testing.T) {
	var none *Account
	path := filepath.Join(t.TempDir(), "key")
	shared, err := none.WriteKey(path, 16)
	if info, _ := os.Stat(path); shared || err != nil || info.Mode() != 0o600 || none.CheckReadable(path) != nil {
		t.Errorf("shared %t, %v, %v", shared, err, info)
	}
}
