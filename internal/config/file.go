package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const maxFileBytes = 1 << 20

// Load reads and parses a file.
func Load(path string) (*Document, error) {
	content, err := ReadSmallFile(path)
	if err != nil {
		return nil, fileError(path, "%v", err)
	}
	return Parse(path, content)
}

// ReadSmallFile reads a file of at most 1 MiB. Its errors do not repeat the path.
func ReadSmallFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err != nil {
		return nil, withoutPath(err)
	}
	if len(content) > maxFileBytes {
		return nil, errors.New("the file is larger than 1 MiB; check that it is the right one")
	}
	return content, nil
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// unknownLetter stands for a byte of a legacy code page. It is harmless in a
// comment, and refused in a value, where the letter meant would be a guess.
const unknownLetter = "\uFFFD"

// decodeText turns a file as editors save it into UTF-8 with plain line ends.
func decodeText(content []byte) ([]byte, error) {
	var err error
	switch {
	case bytes.HasPrefix(content, []byte{0xFF, 0xFE, 0, 0}), bytes.HasPrefix(content, []byte{0, 0, 0xFE, 0xFF}):
		content, err = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Bytes(content)
	case bytes.HasPrefix(content, []byte{0xFF, 0xFE}), len(content) > 1 && content[0] != 0 && content[1] == 0:
		content, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(content)
	case bytes.HasPrefix(content, []byte{0xFE, 0xFF}), len(content) > 1 && content[0] == 0 && content[1] != 0:
		content, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(content)
	}
	if err != nil {
		return nil, fmt.Errorf("the file's encoding is damaged (%w); save it as UTF-8", err)
	}
	if bytes.IndexByte(content, 0) >= 0 {
		return nil, errors.New("the file is not text; save it as UTF-8")
	}
	if !utf8.Valid(content) {
		content = bytes.ToValidUTF8(content, []byte(unknownLetter))
	}
	const byteOrderMark, endOfDOSFile = "\uFEFF", "\x1a"
	content = bytes.TrimLeft(content, byteOrderMark)
	content = bytes.TrimSuffix(content, []byte(endOfDOSFile))
	content = bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(content, []byte("\r"), []byte("\n")), nil
}
