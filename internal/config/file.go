package config

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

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

// AsUTF8 reads text that an editor may have saved as UTF-16 or UTF-32, or with a
// byte-order mark. Bytes that are not valid become U+FFFD.
func AsUTF8(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(4)
	charset := unicode.UTF8BOM
	switch {
	case bytes.HasPrefix(start, []byte{0xFF, 0xFE, 0, 0}), bytes.HasPrefix(start, []byte{0, 0, 0xFE, 0xFF}):
		charset = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(start, []byte{0xFF, 0xFE}), len(start) > 1 && start[0] != 0 && start[1] == 0:
		charset = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(start, []byte{0xFE, 0xFF}), len(start) > 1 && start[0] == 0 && start[1] != 0:
		charset = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return charset.NewDecoder().Reader(buffered)
}

// decodeText turns a file as editors save it into UTF-8 with plain line ends.
func decodeText(content []byte) ([]byte, error) {
	content, err := io.ReadAll(AsUTF8(bytes.NewReader(content)))
	if err != nil {
		return nil, fmt.Errorf("the file's encoding is damaged (%w); save it as UTF-8", err)
	}
	if bytes.IndexByte(content, 0) >= 0 {
		return nil, errors.New("the file is not text; save it as UTF-8")
	}
	const byteOrderMark, endOfDOSFile = "\uFEFF", "\x1a"
	content = bytes.TrimLeft(content, byteOrderMark)
	content = bytes.TrimSuffix(content, []byte(endOfDOSFile))
	content = bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(content, []byte("\r"), []byte("\n")), nil
}
