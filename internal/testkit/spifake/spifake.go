// Package spifake stands in for the kernel's spidev and GPIO drivers in tests. It
// answers the ioctls of this process and its children on files of its own, so the code
// under test is the code that ships. Its numbers and offsets are written out here,
// apart from that code's.
package spifake

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/testenv"
)

const (
	// BufferBytes is spidev's default bufsiz.
	BufferBytes = 4096
	// ReadyLine is the only line of the GPIO chip.
	ReadyLine = 17

	maxWaitingBytes = 4 << 20
)

var native = binary.NativeEndian

// Settings are what the controller has asked for.
type Settings struct {
	Mode, BitsPerWord uint8
	SpeedHz           uint32
	LineFlags         uint64
}

// Device is a modem on an SPI bus, with a GPIO line that is active while it has data.
type Device struct {
	Path, ChipPath string

	mu        sync.Mutex
	fill      byte
	settings  Settings
	waiting   []byte // for the controller
	heard     []byte
	peer      *Device
	transfers int
	fault     error
	events    *os.File
}

// New makes a device that answers with fill when it has nothing to say.
func New(t testing.TB, fill byte) *Device {
	t.Helper()
	testenv.NeedRoot(t)
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err == nil {
		err = install()
	}
	if err != nil {
		t.Fatal(err)
	}
	d := &Device{Path: filepath.Join(dir, "spidev0.0"), ChipPath: filepath.Join(dir, "gpiochip0"), fill: fill}
	for path, handle := range map[string]handler{d.Path: d.spiIoctl, d.ChipPath: d.chipIoctl} {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		trap.handlers.Store(path, handle)
	}
	t.Cleanup(func() { d.locked(func() { d.events.Close() }) })
	return d
}

// NewPair makes two devices, each of which passes on to the other what it is sent.
func NewPair(t testing.TB, fill byte) (a, b *Device) {
	t.Helper()
	a, b = New(t, fill), New(t, fill)
	a.locked(func() { a.peer = b })
	b.locked(func() { b.peer = a })
	return a, b
}

func (d *Device) locked(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

// Say queues bytes for the controller.
func (d *Device) Say(data []byte) {
	d.locked(func() {
		if len(d.waiting) == 0 && d.events != nil {
			const eventBytes = 48
			_, _ = d.events.Write(make([]byte, eventBytes)) // the line may have been released
		}
		if len(d.waiting) < maxWaitingBytes {
			d.waiting = append(d.waiting, data...)
		}
	})
}

// Heard returns all that a device without a peer was sent, fill included.
func (d *Device) Heard() (data []byte) {
	d.locked(func() { data = d.heard })
	return data
}

// Transfers counts the transfers so far.
func (d *Device) Transfers() (n int) {
	d.locked(func() { n = d.transfers })
	return n
}

// Settings returns the bus's and the line's settings.
func (d *Device) Settings() (settings Settings) {
	d.locked(func() { settings = d.settings })
	return settings
}

// Fail makes every request fail with errno, until it is called with nil.
func (d *Device) Fail(errno error) { d.locked(func() { d.fault = errno }) }

func (d *Device) spiIoctl(c *call) (_ int, err error) {
	if d.locked(func() { err = d.fault }); err != nil {
		return 0, err
	}
	request := uint32(c.request)
	if request == 0x40206B00 { // SPI_IOC_MESSAGE(1)
		return d.transfer(c)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	value := make([]byte, 4)
	switch request {
	case 0x80016B01: // SPI_IOC_RD_MODE
		return 0, c.copyOut([]byte{d.settings.Mode}, c.argument)
	case 0x40016B01: // SPI_IOC_WR_MODE
		err = c.copyIn(value[:1], c.argument)
		d.settings.Mode = value[0]
	case 0x40016B03: // SPI_IOC_WR_BITS_PER_WORD
		err = c.copyIn(value[:1], c.argument)
		d.settings.BitsPerWord = value[0]
	case 0x40046B04: // SPI_IOC_WR_MAX_SPEED_HZ
		err = c.copyIn(value, c.argument)
		d.settings.SpeedHz = native.Uint32(value)
	default:
		err = unix.ENOTTY
	}
	return 0, err
}

// transfer takes as long as the clock would.
func (d *Device) transfer(c *call) (int, error) {
	message := make([]byte, 32)
	if err := c.copyIn(message, c.argument); err != nil {
		return 0, err
	}
	length, speedHz := int(native.Uint32(message[16:])), native.Uint32(message[20:])
	if length > BufferBytes {
		return 0, unix.EMSGSIZE
	}
	if speedHz == 0 || message[26] != 8 {
		return 0, unix.EINVAL
	}
	sent, answer := make([]byte, length), make([]byte, length)
	if err := c.copyIn(sent, native.Uint64(message)); err != nil {
		return 0, err
	}
	time.Sleep(time.Duration(8*length) * time.Second / time.Duration(speedHz))
	var forward []byte
	d.locked(func() {
		d.transfers++
		n := copy(answer, d.waiting)
		for d.waiting = d.waiting[n:]; n < length; n++ {
			answer[n] = d.fill
		}
		forward = d.hear(sent)
	})
	if len(forward) > 0 {
		d.peer.Say(forward)
	}
	return length, c.copyOut(answer, native.Uint64(message[8:]))
}

// hear returns what is to go to the peer. A transfer of the greatest length may end inside
// a frame, so it waits for a shorter one: the peer must not run dry there, and add fill.
func (d *Device) hear(sent []byte) (forward []byte) {
	if d.peer != nil && len(d.heard) == 0 && bytes.Count(sent, []byte{d.fill}) == len(sent) {
		return nil
	}
	if d.heard = append(d.heard, sent...); d.peer != nil && len(sent) < BufferBytes {
		forward, d.heard = d.heard, nil
	}
	return forward
}

func (d *Device) chipIoctl(c *call) (int, error) {
	const flagsOffset, countOffset, fdOffset = 288, 560, 588
	request := make([]byte, 592)
	if uint32(c.request) != 0xC250B407 || c.copyIn(request, c.argument) != nil || // GPIO_V2_GET_LINE_IOCTL
		native.Uint32(request) != ReadyLine || native.Uint32(request[countOffset:]) != 1 {
		return 0, unix.EINVAL
	}
	line, events, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer line.Close()
	name, _ := os.Readlink(fmt.Sprint("/proc/self/fd/", line.Fd()))
	trap.handlers.Store(name, handler(d.lineIoctl))
	d.locked(func() {
		d.events.Close()
		d.events, d.settings.LineFlags = events, native.Uint64(request[flagsOffset:])
	})
	fd, err := c.give(line)
	if err != nil {
		return 0, err
	}
	return 0, c.copyOut(native.AppendUint32(nil, uint32(fd)), c.argument+fdOffset)
}

func (d *Device) lineIoctl(c *call) (int, error) {
	values := make([]byte, 16)
	if uint32(c.request) != 0xC010B40E || c.copyIn(values, c.argument) != nil { // GPIO_V2_LINE_GET_VALUES_IOCTL
		return 0, unix.EINVAL
	}
	var active uint64
	d.locked(func() { active = uint64(min(len(d.waiting), 1)) })
	return 0, c.copyOut(native.AppendUint64(nil, active&native.Uint64(values[8:])), c.argument)
}
