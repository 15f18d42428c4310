package hwio

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"time"
)

// streamReadBytes is the most that one Read of a byte stream brings.
const streamReadBytes = 128 << 10

// streamBuffer turns reads of a byte stream into chunks.
type streamBuffer struct {
	bytes []byte
	chunk [1]Chunk
}

func newStreamBuffer(size int) streamBuffer { return streamBuffer{bytes: make([]byte, size)} }

// filled returns the first n bytes as one chunk.
func (b *streamBuffer) filled(n int) []Chunk {
	b.chunk[0] = Chunk{Data: b.bytes[:n]}
	return b.chunk[:]
}

// joined returns the frames of a Write as one run of bytes.
func joined(data []byte, ends []int) []byte {
	if len(ends) == 0 {
		return nil
	}
	return data[:ends[len(ends)-1]]
}

// endOfStream is an io.EOF that says what ended.
type endOfStream string

func (e endOfStream) Error() string { return string(e) }
func (endOfStream) Unwrap() error   { return io.EOF }

// closeAgain closes what may be closed already.
func closeAgain(c io.Closer) error {
	if err := c.Close(); !errors.Is(err, os.ErrClosed) && !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}

// rootCause strips the operation and the path or ports, which the caller names better.
func rootCause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return err
}

// pause sleeps, and returns os.ErrClosed if ctx ends first.
func pause(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return os.ErrClosed
	}
}
