package store

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCounterOutlivesItsDirectoryValue(t *testing.T) {
	path := filepath.Join(t.TempDir(), "var", "state")
	first := NewDirectory(path)
	if _, err := os.Stat(path); err == nil {
		t.Error("the directory was made before it was needed")
	}
	counter, saved, err := first.Open("key")
	if err != nil || saved != 0 {
		t.Fatal(saved, err)
	}
	if err := counter.Save(1<<63 + 5); err != nil {
		t.Fatal(err)
	}
	second := NewDirectory(path)
	defer second.Close()
	if _, _, err := second.Open("key"); err == nil || !strings.Contains(err.Error(), "another link") {
		t.Errorf("a second opening gave %v", err)
	}
	first.Close()
	if _, saved, err := second.Open("key"); err != nil || saved != 1<<63+5 {
		t.Error(saved, err)
	}
}

func TestOnlyAWholeFileOfVersion1IsRead(t *testing.T) {
	// 0xCBF43926 is the published CRC-32 of "123456789".
	for content, complaint := range map[string]string{
		`{"version":1,"value":123456789,"check":3421780262}`: "",
		`{"version":1,"value":123456788,"check":3421780262}`: "damaged",
		`{"version":1,"value":1234`:                          "damaged",
		`{}`:                                                 "damaged",
		``:                                                   "damaged",
		`{"version":2,"value":"later"}`:                      "format version 2",
	} {
		d := NewDirectory(t.TempDir())
		if err := os.WriteFile(filepath.Join(d.path, "key.json"), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		_, saved, err := d.Open("key")
		if complaint == "" && (err != nil || saved != 123456789) || complaint != "" && (err == nil || !strings.Contains(err.Error(), complaint)) {
			t.Errorf("%s gave %d, %v", content, saved, err)
		}
		d.Close()
	}
}

func TestFullDiskLeavesTheOldValue(t *testing.T) {
	d := NewDirectory(t.TempDir())
	counter, _, err := d.Open("key")
	if err != nil {
		t.Fatal(err)
	}
	if err := counter.Save(7); err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink("/dev/full", filepath.Join(d.path, "key.json.new")); err != nil {
		t.Fatal(err)
	}
	if err := counter.Save(8); err == nil || !strings.Contains(err.Error(), "state_dir") {
		t.Errorf("saving gave %v", err)
	}
	d.Close()
	defer d.Close()
	if _, saved, err := d.Open("key"); err != nil || saved != 7 {
		t.Error(saved, err)
	}
}
