package hwio

import (
	"context"
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const inputFlags = os.O_RDONLY | unix.O_NONBLOCK | unix.O_NOCTTY

// holdFIFO opens the input again before the modem closes it. Otherwise a writer that came
// at just that moment would lose its data.
func (f *File) holdFIFO(ctx context.Context) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.heldFIFO != nil {
		return
	}
	if fifo, err := os.OpenFile(f.Read, inputFlags, 0); err == nil { // the next opening reports an error
		f.heldFIFO, f.keepFIFO = fifo, context.AfterFunc(ctx, func() { fifo.Close() })
	}
}

// takeInput returns the FIFO that is held, or else opens the input.
func (f *File) takeInput() (*os.File, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	held := f.heldFIFO
	if f.heldFIFO = nil; held != nil && f.keepFIFO() {
		return held, nil
	}
	return os.OpenFile(f.Read, inputFlags, 0)
}

// fifoReader returns a read that waits for a first writer, and calls writerLeft after it.
// read(2) gives 0 both before one has come and after it has left; poll(2) tells the two
// apart. The read times out now and then, so that a FIFO that was made anew is noticed.
func fifoReader(fifo *os.File, buffer []byte, writerLeft func()) (func() (int, error), error) {
	const lookEvery = 250 * time.Millisecond
	raw, err := fifo.SyscallConn()
	var n int
	var hadData bool
	var failure error
	try := func(fd uintptr) bool {
		n, failure = unix.Read(int(fd), buffer)
		if hadData = hadData || n > 0; n == 0 && (hadData || pollNow(fd) == unix.POLLHUP) {
			writerLeft()
			failure = endOfStream("its writer has left")
		}
		return n > 0 || failure != nil && !errors.Is(failure, unix.EAGAIN)
	}
	return func() (int, error) {
		_ = fifo.SetReadDeadline(time.Now().Add(lookEvery)) // it fails only where Read will
		if err := raw.Read(try); err != nil {
			return 0, err
		}
		return n, failure
	}, err
}
