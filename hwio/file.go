package hwio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// filePollInterval is how often to look for what the kernel does not announce:
	// a FIFO's reader, or the growth of a regular file.
	filePollInterval = 20 * time.Millisecond
	// fileEndsAfter is how long a regular file must not grow to count as finished.
	fileEndsAfter = time.Second
	// devicePollInterval is the wait for a device whose driver has no poll method.
	devicePollInterval = time.Millisecond
)

// File is a modem made of regular files, FIFOs or character devices. It needs
// Read, Write or both.
//
// A regular file is read once. Read ends with io.EOF when the file has stopped
// growing, and the next opening waits at that place for more. A file that is replaced
// or cut short is read from its start. A written file is appended to, never emptied.
//
// Reading a FIFO ends with io.EOF when its writer leaves; it stays open for the next
// writer until the context given to Open ends. Open waits until a written FIFO has a
// reader, so that nothing grows stale in it.
type File struct {
	Read, Write string

	mu         sync.Mutex
	lastFile   fs.FileInfo // the regular file that was read last
	lastOffset int64
	heldFIFO   *os.File    // the input, opened ahead for the next opening
	keepFIFO   func() bool // calls off its closing, unless that is too late
}

// Traits implements Spec.
func (f *File) Traits() Traits {
	traits := Traits{SendOnly: f.Read == "", ReceiveOnly: f.Write == ""}
	if f.Write != "" && f.Write != os.DevNull {
		traits.Claims = []string{"the output " + filepath.Clean(f.Write)}
	}
	return traits
}

func (f *File) String() string {
	name := "file"
	if f.Read != "" {
		name += " from " + f.Read
	}
	if f.Write != "" {
		name += " to " + f.Write
	}
	return name
}

// Open implements Spec.
func (f *File) Open(ctx context.Context) (Modem, error) {
	if f.Read == "" && f.Write == "" {
		return nil, errors.New("file: give a path to read, a path to write or both")
	}
	m := &fileModem{spec: f}
	m.life, m.end = context.WithCancel(context.Background())
	// The input comes first: two gateways that face each other would otherwise both wait.
	if err := m.openInput(ctx); err != nil {
		return nil, errors.Join(explainPath(f.Read, err), m.Close())
	}
	if err := m.openOutput(ctx); err != nil {
		return nil, errors.Join(explainPath(f.Write, err), m.Close())
	}
	return m, nil
}

func explainPath(path string, err error) error {
	remedy := ""
	switch {
	case errors.Is(err, fs.ErrNotExist):
		remedy = "; check the path"
	case errors.Is(err, fs.ErrPermission):
		remedy = "; give spacegw's user access to it"
	case errors.Is(err, syscall.EPIPE):
		remedy = "; its reader has left"
	}
	return fmt.Errorf("file %s: %w%s", path, rootCause(err), remedy)
}

type fileModem struct {
	spec    *File
	life    context.Context // ends at Close
	end     context.CancelFunc
	in, out *os.File

	inInfo fs.FileInfo
	buffer streamBuffer
	read   func() (int, error) // into buffer, as suits the kind of input
	offset int64               // in a regular file
	fresh  bool                // this opening has read something of a regular file
}

func (m *fileModem) openInput(ctx context.Context) (err error) {
	if m.spec.Read == "" {
		m.read = func() (int, error) { <-m.life.Done(); return 0, os.ErrClosed }
		return nil
	}
	if m.in, err = m.spec.takeInput(); err != nil {
		return err
	}
	if m.inInfo, err = m.in.Stat(); err != nil {
		return err
	}
	m.buffer = newStreamBuffer(streamReadBytes)
	switch m.inInfo.Mode().Type() {
	case fs.ModeDir:
		return syscall.EISDIR
	case fs.ModeNamedPipe:
		m.read, err = fifoReader(m.in, m.buffer.bytes, func() { m.spec.holdFIFO(ctx) })
	case 0:
		m.read, m.offset = m.readRegular, m.spec.placeIn(m.inInfo)
	default:
		m.read = m.readDevice
	}
	return err
}

func (m *fileModem) openOutput(ctx context.Context) (err error) {
	path := m.spec.Write
	if path == "" {
		return nil
	}
	flags := os.O_WRONLY | os.O_APPEND | unix.O_NONBLOCK | unix.O_NOCTTY
	if mayCreate(path) {
		flags |= os.O_CREATE
	}
	for {
		if m.out, err = os.OpenFile(path, flags, 0o666); !errors.Is(err, syscall.ENXIO) {
			return err
		}
		if info, _ := os.Stat(path); info == nil || info.Mode().Type() != fs.ModeNamedPipe {
			return err
		}
		if m.in != nil && m.inputReplaced() {
			return endOfStream("the input was replaced while the output had no reader")
		}
		if pause(ctx, filePollInterval) != nil {
			return ctx.Err()
		}
	}
}

// mayCreate says whether to open an output with O_CREAT. A file must not take the place of a device
// that is unplugged, and fs.protected_fifos refuses the flag for another user's FIFO, even to root.
func mayCreate(path string) bool {
	if info, err := os.Stat(path); err == nil && info.Mode().Type() == fs.ModeNamedPipe {
		return false
	}
	clean := filepath.Clean(path)
	return !strings.HasPrefix(clean, "/dev/") || strings.HasPrefix(clean, "/dev/shm/")
}

func (f *File) placeIn(file fs.FileInfo) int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.lastFile == nil || !os.SameFile(f.lastFile, file) || file.Size() < f.lastOffset {
		f.lastFile, f.lastOffset = file, 0
	}
	return f.lastOffset
}

func (f *File) keepPlace(offset int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lastOffset = offset
}

func (m *fileModem) Read() ([]Chunk, error) {
	for {
		n, err := m.read()
		switch {
		case n > 0:
			return m.buffer.filled(n), nil
		case !errors.Is(err, os.ErrDeadlineExceeded):
		case m.inputReplaced():
			err = errReplaced
		default:
			continue
		}
		return nil, explainPath(m.spec.Read, err)
	}
}

const errReplaced = endOfStream("it was removed, replaced or cut short")

func (m *fileModem) inputReplaced() bool {
	now, err := os.Stat(m.spec.Read)
	return err != nil || !os.SameFile(now, m.inInfo) || now.Size() < m.offset
}

func (m *fileModem) readRegular() (int, error) {
	for waited := time.Duration(0); !m.fresh || waited < fileEndsAfter; waited += filePollInterval {
		n, err := m.in.ReadAt(m.buffer.bytes, m.offset)
		switch {
		case n > 0:
			m.offset, m.fresh = m.offset+int64(n), true
			m.spec.keepPlace(m.offset)
			return n, nil
		case !errors.Is(err, io.EOF):
			return 0, err
		case m.inputReplaced():
			m.spec.keepPlace(0) // the file system may give the next file the same inode
			return 0, errReplaced
		}
		if err := pause(m.life, filePollInterval); err != nil {
			return 0, err
		}
	}
	return 0, endOfStream("it has been read to its end")
}

func (m *fileModem) readDevice() (int, error) {
	for {
		if n, err := m.in.Read(m.buffer.bytes); !errors.Is(err, syscall.EAGAIN) {
			return n, err
		}
		if err := pause(m.life, devicePollInterval); err != nil {
			return 0, err
		}
	}
}

func (m *fileModem) Write(data []byte, ends []int) error {
	if m.out == nil {
		return fmt.Errorf("%v has no path to write to", m.spec)
	}
	for rest := joined(data, ends); len(rest) > 0; {
		n, err := m.out.Write(rest)
		if errors.Is(err, syscall.EAGAIN) {
			err = pause(m.life, devicePollInterval)
		}
		if err != nil {
			return explainPath(m.spec.Write, err)
		}
		rest = rest[n:]
	}
	return nil
}

func (m *fileModem) Close() (err error) {
	m.end()
	for _, file := range []*os.File{m.in, m.out} {
		if file != nil {
			err = errors.Join(err, closeAgain(file))
		}
	}
	return err
}
