package input

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

const (
	// peekBytes of a file are enough to tell its kind.
	peekBytes = 64 << 10
	// maxZstdWindowBytes is what `zstd -19` needs, twice over.
	maxZstdWindowBytes = 16 << 20
	maxLayers          = 2
)

var errWindow = errors.New("it is compressed with a window of more than 16 MiB, which would take too much memory; " +
	"pipe it through `zstd -dc --long=31`")

// Decompress undoes gzip, zstd and bzip2. It names the compression, if there is any.
func Decompress(in io.Reader) (plain *bufio.Reader, compression string, err error) {
	for range maxLayers + 1 {
		plain = bufio.NewReaderSize(in, peekBytes)
		start, _ := plain.Peek(zstd.HeaderMaxSize)
		has := func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) }
		switch {
		case has("\x1F\x8B\x08"):
			compression = "gzip"
			in, err = gzip.NewReader(plain)
		case has("\x28\xB5\x2F\xFD"), has("\x50\x2A\x4D\x18"): // pzstd begins with a skippable frame
			compression = "zstd"
			in, err = zstd.NewReader(plain, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
				zstd.WithDecoderMaxWindow(maxZstdWindowBytes), zstd.WithDecoderMaxMemory(maxZstdWindowBytes))
		case has("BZh") && len(start) >= 10 && string(start[4:10]) == "1AY&SY":
			compression, in = "bzip2", bzip2.NewReader(plain)
		case has("\xFD7zXZ\x00"):
			return nil, "", errors.New("it is compressed with xz; pipe it through `xz -dc`")
		case has("PK\x03\x04"):
			return nil, "", errors.New("it is a zip archive; pipe its recording through `unzip -p`")
		default:
			return plain, compression, nil
		}
		if err != nil {
			return nil, "", fmt.Errorf("its %s header is damaged: %w", compression, err)
		}
		in = &decompressor{Reader: in, name: compression}
	}
	return nil, "", errors.New("it is compressed over and over; decompress it first")
}

// decompressor words its errors for the user, and keeps the first.
type decompressor struct {
	io.Reader
	name string
	err  error
}

func (d *decompressor) Read(p []byte) (n int, err error) {
	if d.err != nil {
		return 0, d.err
	}
	switch n, err = d.Reader.Read(p); {
	case err == nil, errors.Is(err, io.EOF), errors.Is(err, errWindow):
		d.err = err
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		d.err = errWindow
	case errors.Is(err, io.ErrUnexpectedEOF):
		d.err = fmt.Errorf("its %s stream is cut short", d.name)
	default:
		d.err = fmt.Errorf("its %s stream is damaged: %w", d.name, err)
	}
	return n, d.err
}
