package hwio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"
	"time"
)

const (
	defaultSPIPoll = time.Millisecond
	// spiPollTime is the length of a transfer of fill, and so how long one can hold a frame up.
	spiPollTime     = 500 * time.Microsecond
	minSPIPollBytes = 16
)

// SPI is a modem on a spidev device, with spacegw as the bus's controller. Both
// directions are one byte stream, whatever the transfers that it is cut into.
// The modem can speak only while it is clocked, so fill is sent when there is nothing else.
//
// It is a DropCounter. When receiving, spi_overflow counts transfers that nobody read in time.
type SPI struct {
	Device  string
	SpeedHz int
	// Mode is 0 to 3: the clock's polarity and phase.
	Mode int
	// Fill is the byte that either side sends between frames.
	Fill byte
	// MaxTransferBytes lowers the kernel's limit, for a modem with a small buffer.
	MaxTransferBytes int
	// Poll is the pause after a transfer that brought only fill. It is 1 ms if 0.
	Poll time.Duration
	// Ready, if it names a chip, replaces polling: it is active while the modem has data.
	Ready GPIOLine
}

// GPIOLine is one line of a GPIO character device.
type GPIOLine struct {
	Chip      string // such as /dev/gpiochip0
	Offset    int
	ActiveLow bool
}

func (l GPIOLine) String() string {
	return fmt.Sprintf("line %d of %s", l.Offset, filepath.Clean(l.Chip))
}

// Traits implements Spec.
func (s SPI) Traits() Traits {
	traits := Traits{MaxBitsPerSecond: float64(s.SpeedHz), InsertsFill: true}
	traits.Claims = []string{"the device " + filepath.Clean(s.Device)}
	if s.Ready.Chip != "" {
		traits.Claims = append(traits.Claims, s.Ready.String())
	}
	return traits
}

func (s SPI) String() string { return fmt.Sprintf("spi %s at %d Hz", s.Device, s.SpeedHz) }

// Open implements Spec.
func (s SPI) Open(context.Context) (Modem, error) {
	if s.SpeedHz <= 0 || s.Mode < 0 || s.Mode > 3 || s.MaxTransferBytes < 0 {
		return nil, fmt.Errorf("%v: give a speed above 0, a mode from 0 to 3, and no negative transfer size", s)
	}
	port, err := openDevice(s.Device)
	if err != nil {
		return nil, s.explain(err)
	}
	limit := spidevBufferBytes()
	size := min(cmp.Or(s.MaxTransferBytes, limit), limit)
	m := newSPIModem(s, &spiBus{device: port, tx: make([]byte, size), rx: make([]byte, size)})
	m.pollBytes = min(max(int(spiPollTime.Seconds()*float64(s.SpeedHz)/8), minSPIPollBytes), size)
	if err := m.bus.configure(s.Mode, uint32(s.SpeedHz)); err != nil {
		return nil, errors.Join(s.explain(err), m.Close())
	}
	if s.Ready.Chip != "" {
		if m.ready, err = openReadyLine(s.Ready); err != nil {
			return nil, errors.Join(s.explainReady(err), m.Close())
		}
	}
	m.start()
	return m, nil
}

func (s SPI) explain(err error) error {
	remedy := ""
	switch {
	case errors.Is(err, fs.ErrNotExist):
		remedy = "; check that the spidev driver is bound to the chip select"
	case errors.Is(err, fs.ErrPermission):
		remedy = "; give spacegw's user access to the device"
	case errors.Is(err, syscall.EBUSY):
		remedy = "; stop the program that has it open"
	case errors.Is(err, syscall.ENOTTY):
		remedy = "; it is not a spidev device"
	case errors.Is(err, syscall.EINVAL):
		remedy = "; the controller refuses this mode or speed, or full duplex"
	case errors.Is(err, syscall.EMSGSIZE):
		remedy = "; lower max_transfer"
	case errors.Is(err, syscall.ESHUTDOWN):
		err, remedy = syscall.ENODEV, "; its driver was unbound"
	}
	return fmt.Errorf("%v: %w%s", s, rootCause(err), remedy)
}

func (s SPI) explainReady(err error) error {
	return fmt.Errorf("%v: ready %v: %w; `gpioinfo` lists the lines and who has them", s, s.Ready, rootCause(err))
}
