package keyfile

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
	"spacegw/internal/config"
	"spacegw/internal/testkit/testenv"
)

const digits = "f0e1d2c3b4a5968778695a4b3c2d1e0f00112233445566778899aabbccddeeff"

func configure(t *testing.T, directory, value string) (File, error) {
	t.Helper()
	document, err := config.Parse(filepath.Join(directory, "spacegw.yaml"), []byte("key_file: "+value))
	if err != nil {
		t.Fatal(err)
	}
	return Configure(document.Root(), "key_file"), document.Err()
}

func fileOf(t *testing.T, content string) File {
	t.Helper()
	directory := t.TempDir()
	if err := os.WriteFile(filepath.Join(directory, "a.key"), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := configure(t, directory, "a.key")
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestEveryFormOfAKeyHasOneID(t *testing.T) {
	want := testenv.Unhex(t, digits)
	for name, content := range map[string]string{
		"hex":    digits + "\n",
		"spaced": "0x" + strings.ToUpper(digits[:32]) + "\r\n " + digits[32:],
		"BOM":    "\uFEFF" + digits,
		"UTF-16": "\xFF\xFE" + strings.Join(strings.Split(digits, ""), "\x00") + "\x00",
		"binary": string(want),
	} {
		key, err := fileOf(t, content).Read(32, 32)
		if err != nil || !bytes.Equal(key.Bytes(), want) {
			t.Fatalf("%s: %v", name, err)
		}
		// From sha256sum. Another ID would orphan the counters on users' disks.
		if key.ID() != "7516095ca9072621de7bb88ded4a0a35" {
			t.Errorf("%s: ID %s", name, key.ID())
		}
	}
}

func TestErrorsNameTheFileAndNeverTheKey(t *testing.T) {
	for content, want := range map[string]string{
		"":                 "has 0 bytes and must have 32",
		digits[:32]:        "has 16 bytes",
		digits[:63]:        "hexadecimal",
		digits[:30] + "zz": "hexadecimal",
	} {
		_, err := fileOf(t, content).Read(32, 32)
		if text := fmt.Sprint(err); !strings.Contains(text, want) || !strings.Contains(text, "a.key") || strings.Contains(text, digits[:8]) {
			t.Errorf("%q: %v", content, err)
		}
	}
	if _, err := configure(t, "/etc", digits); err == nil || strings.Contains(err.Error(), digits[:8]) {
		t.Errorf("a key in place of a path: %v", err)
	}
}

func TestAKeyCannotBePrinted(t *testing.T) {
	key, err := fileOf(t, digits).Read(32, 32)
	if err != nil {
		t.Fatal(err)
	}
	holder := struct{ key Key }{key}
	if text := fmt.Sprintf("%v %#v", holder, holder); strings.Contains(text, "240 225") || strings.Contains(text, "0xf0, 0xe1") {
		t.Error(text)
	}
}

func TestCredentials(t *testing.T) {
	t.Setenv("CREDENTIALS_DIRECTORY", "")
	file, err := configure(t, "/etc", "credential:a.key")
	if err != nil || !file.Given() {
		t.Fatalf("a configuration must pass its check outside systemd: %v", err)
	}
	if _, err := file.Read(32, 32); !strings.Contains(fmt.Sprint(err), "LoadCredential=") {
		t.Errorf("outside systemd: %v", err)
	}
	t.Setenv("CREDENTIALS_DIRECTORY", filepath.Dir(fileOf(t, digits).path))
	file, _ = configure(t, "/etc", "credential:a.key")
	if _, err := file.Read(32, 32); err != nil || len(file.Paths()) != 1 {
		t.Errorf("under systemd: %v, paths %q", err, file.Paths())
	}
	for _, value := range []string{`"credential:"`, "credential:..", "credential:a/b"} {
		if _, err := configure(t, "/etc", value); err == nil {
			t.Errorf("%s was accepted", value)
		}
	}
}

func TestAFIFOIsRefusedAtOnce(t *testing.T) {
	file := File{path: filepath.Join(t.TempDir(), "fifo")}
	if err := unix.Mkfifo(file.path, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := file.Read(32, 32); !strings.Contains(fmt.Sprint(err), "regular file") {
		t.Error(err)
	}
}

func TestExposed(t *testing.T) {
	file := fileOf(t, digits)
	private := !file.Exposed()
	if err := os.Chmod(file.path, 0o644); err != nil || !private || !file.Exposed() {
		t.Errorf("private at 0600: %v, exposed at 0644: %v, %v", private, file.Exposed(), err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(digits))
	f.Add([]byte("\xFF\xFEa\x00b\x00"))
	f.Fuzz(func(t *testing.T, content []byte) {
		if secret, err := parse(content, 16, 32); err == nil && (len(secret) < 16 || len(secret) > 32) {
			t.Errorf("a key of %d bytes", len(secret))
		}
	})
}
