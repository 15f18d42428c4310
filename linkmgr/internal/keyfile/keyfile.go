// Package keyfile reads secret keys from files and from systemd credentials.
// Nothing that it returns shows a key when printed.
package keyfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"spacegw/internal/config"
)

const credentialPrefix = "credential:"

var looksLikeKey = regexp.MustCompile(`^(0[xX])?[0-9a-fA-F\s]{32,}$`)

// File says where a key is. The zero File is none.
type File struct {
	path       string
	credential string
}

// Configure reads a setting that is a path, or credential:NAME for what systemd's
// LoadCredential= provides. It does not touch the file.
func Configure(section *config.Section, setting string) File {
	text := section.Text(setting, "")
	name, isCredential := strings.CutPrefix(text, credentialPrefix)
	switch {
	case text == "":
		return File{}
	case looksLikeKey.MatchString(text):
		section.Errorf(setting, "this looks like a key; put the key in a file of its own, and give that file's path")
		return File{}
	case !isCredential:
		return File{path: section.Path(setting, "")}
	case name != filepath.Base(name) || !filepath.IsLocal(name):
		section.Errorf(setting, "write credential:NAME, with the name that LoadCredential= gives in the systemd unit")
		return File{}
	}
	file := File{credential: name}
	if directory := os.Getenv("CREDENTIALS_DIRECTORY"); directory != "" {
		file.path = filepath.Join(directory, name)
	}
	return file
}

// Given reports whether the configuration names a key.
func (f File) Given() bool { return f != File{} }

// Paths is the file's part of a session.Shape's Files.
func (f File) Paths() []string {
	if f.path == "" {
		return nil
	}
	return []string{f.path}
}

// String names the file for a message.
func (f File) String() string {
	if f.credential != "" {
		return credentialPrefix + f.credential
	}
	return f.path
}

// Exposed reports whether the file's mode lets every user read it.
func (f File) Exposed() bool {
	info, err := os.Stat(f.path)
	return err == nil && info.Mode()&0o004 != 0
}

// Read returns a key of leastBytes to mostBytes. The file holds hexadecimal digits,
// with any white space, or else the key's own bytes. Errors name the file.
func (f File) Read(leastBytes, mostBytes int) (Key, error) {
	content, err := f.content()
	if err != nil {
		return Key{}, fmt.Errorf("key file %s: %w", f, err)
	}
	secret, err := parse(content, leastBytes, mostBytes)
	if err != nil {
		return Key{}, fmt.Errorf("key file %s: %w; `spacegw keygen --bytes %d FILE` makes a key", f, err, max(leastBytes, min(32, mostBytes)))
	}
	return Key{func() []byte { return secret }}, nil
}

func (f File) content() ([]byte, error) {
	if f.path == "" {
		return nil, ErrNoCredentials
	}
	return Content(f.path)
}

// parse never quotes content in its errors.
func parse(content []byte, leastBytes, mostBytes int) ([]byte, error) {
	secret := content
	if text, ok := asText(content); ok {
		var err error
		if secret, err = hex.DecodeString(strings.TrimPrefix(strings.Join(strings.Fields(text), ""), "0x")); err != nil {
			return nil, errors.New("it holds text that is not pairs of hexadecimal digits")
		}
	}
	switch {
	case leastBytes <= len(secret) && len(secret) <= mostBytes:
		return secret, nil
	case leastBytes == mostBytes:
		return nil, fmt.Errorf("the key has %d bytes and must have %d", len(secret), leastBytes)
	}
	return nil, fmt.Errorf("the key has %d bytes and must have %d to %d", len(secret), leastBytes, mostBytes)
}

// asText returns content if it is printable ASCII, in any encoding that an editor saves.
func asText(content []byte) (string, bool) {
	text, err := io.ReadAll(config.AsUTF8(bytes.NewReader(content)))
	unprintable := func(r rune) bool { return r > '~' || r < ' ' && !strings.ContainsRune("\t\r\n", r) }
	return string(text), err == nil && !bytes.ContainsFunc(text, unprintable)
}

// Key is a secret. It is held in a closure, which neither fmt nor an encoder can open.
type Key struct{ secret func() []byte }

// Bytes returns the secret, to be given to a cipher and to nothing else.
func (k Key) Bytes() []byte { return k.secret() }

// ID is a one-way name for the key, fit for a counter in a session.Store.
// Counters on disk are found by it, so it must never change.
func (k Key) ID() string {
	sum := sha256.Sum256(append([]byte("spacegw key id\x00"), k.secret()...))
	return hex.EncodeToString(sum[:16])
}
