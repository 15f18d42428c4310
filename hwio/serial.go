package hwio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// serialBitsPerByte counts the start and stop bits of 8N1.
	serialBitsPerByte = 10
	// serialQueueTime is how much may wait in the kernel. It outlasts a late wake-up.
	// Left alone, the kernel would hold 4 s at 9600 baud.
	serialQueueTime     = 20 * time.Millisecond
	minSerialQueueBytes = 16
)

// Serial is a modem on a serial port, with eight data bits, no parity and one stop bit.
// The port is opened for this process alone, and what it held before is discarded.
type Serial struct {
	Device string
	// Baud is any rate that the port can make.
	Baud int
	// RTSCTS turns hardware flow control on.
	RTSCTS bool
	RS485  RS485
}

// RS485 has the port's driver switch a half-duplex transceiver with RTS.
type RS485 struct {
	// Enabled turns the mode on. Otherwise the port keeps the mode that it has.
	Enabled bool
	// RTSLow makes RTS low, not high, while sending.
	RTSLow bool
	// DelayBefore and DelayAfter hold RTS around the data, in whole milliseconds.
	DelayBefore, DelayAfter time.Duration
}

// Traits implements Spec.
func (s Serial) Traits() Traits {
	return Traits{
		MaxBitsPerSecond: float64(s.Baud) * 8 / serialBitsPerByte,
		Claims:           []string{"the device " + filepath.Clean(s.Device)},
	}
}

func (s Serial) String() string { return fmt.Sprintf("serial %s at %d baud", s.Device, s.Baud) }

// Open implements Spec.
func (s Serial) Open(context.Context) (Modem, error) {
	if s.Baud <= 0 {
		return nil, fmt.Errorf("%v: give a baud rate above 0", s)
	}
	port, err := openDevice(s.Device)
	if err != nil {
		return nil, s.explain(err)
	}
	m := &serialModem{spec: s, port: port, buffer: newStreamBuffer(4096)}
	m.queuedBytes = m.askQueuedBytes
	m.queueLimitBytes = max(int(serialQueueTime.Seconds()*float64(s.Baud)/serialBitsPerByte), minSerialQueueBytes)
	m.life, m.end = context.WithCancel(context.Background())
	if err := m.configure(); err != nil {
		return nil, errors.Join(s.explain(err), m.Close())
	}
	return m, nil
}

func (s Serial) explain(err error) error {
	if errors.Is(err, io.EOF) {
		err = syscall.EIO
	}
	return fmt.Errorf("%v: %w%s", s, rootCause(err), serialRemedy(err))
}

func serialRemedy(err error) string {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "; plug it in, or check the path"
	case errors.Is(err, fs.ErrPermission):
		return "; add spacegw's user to the device's group, usually dialout"
	case errors.Is(err, syscall.EBUSY):
		return "; stop the program that has it open, such as a getty or ModemManager"
	case errors.Is(err, syscall.ENOTTY):
		return "; it is not a serial port: for a file or FIFO use `type: file`"
	case errors.Is(err, syscall.EIO):
		return "; the port has hung up or was unplugged"
	default:
		return ""
	}
}

type serialModem struct {
	spec   Serial
	port   *device
	life   context.Context // ends at Close
	end    context.CancelFunc
	buffer streamBuffer
	// isHardware says that the port is no pseudo-terminal, and that we have claimed it.
	isHardware bool

	queueLimitBytes int
	queuedBytes     func() (int, error)
	queueAnswer     int32
}

func (m *serialModem) Read() ([]Chunk, error) {
	n, err := m.port.Read(m.buffer.bytes)
	if err != nil {
		return nil, m.spec.explain(err)
	}
	return m.buffer.filled(n), nil
}

func (m *serialModem) Write(data []byte, ends []int) error {
	for rest := joined(data, ends); len(rest) > 0; {
		room, err := m.awaitRoom()
		if err == nil {
			room, err = m.port.Write(rest[:min(room, len(rest))]) // it completes short writes
		}
		if err != nil {
			return m.spec.explain(err)
		}
		rest = rest[room:]
	}
	return nil
}

// awaitRoom waits until a quarter of the kernel's allowance is free, and returns how much is.
func (m *serialModem) awaitRoom() (int, error) {
	for {
		queued, err := m.queuedBytes()
		if room := m.queueLimitBytes - queued; err != nil || room >= m.queueLimitBytes/4 {
			return room, err
		}
		if m.life.Err() != nil {
			return 0, os.ErrClosed
		}
		time.Sleep(serialQueueTime / 4)
	}
}

func (m *serialModem) askQueuedBytes() (int, error) {
	err := ioctl(m.port, unix.TIOCOUTQ, &m.queueAnswer)
	return int(m.queueAnswer), err
}

func (m *serialModem) Close() error {
	m.end()
	if m.isHardware {
		// close(2) would wait 30 s for output that flow control holds up. An unplugged port refuses both.
		_ = m.port.ioctlValue(unix.TCFLSH, unix.TCOFLUSH)
		_ = m.port.ioctlValue(unix.TIOCNXCL, 0)
	}
	return closeAgain(m.port)
}
