package hwio

import (
	"errors"
	"fmt"
	"math"
	"syscall"

	"golang.org/x/sys/unix"
)

// baudTolerance is how far one end's clock may be off before 8N1 slips a bit.
const baudTolerance = 0.03

// namedBauds are set by their codes, which stty and the oldest drivers understand too.
var namedBauds = map[int]uint32{
	300: unix.B300, 600: unix.B600, 1200: unix.B1200, 2400: unix.B2400, 4800: unix.B4800, 9600: unix.B9600,
	19200: unix.B19200, 38400: unix.B38400, 57600: unix.B57600, 115200: unix.B115200, 230400: unix.B230400,
	460800: unix.B460800, 921600: unix.B921600, 1000000: unix.B1000000, 2000000: unix.B2000000,
	3000000: unix.B3000000, 4000000: unix.B4000000,
}

// serialRS485 is struct serial_rs485 of linux/serial.h.
type serialRS485 struct {
	flags         uint32
	delayBeforeMs uint32
	delayAfterMs  uint32
	_             [5]uint32
}

// serialInfo is struct serial_struct of linux/serial.h, with room to spare.
type serialInfo struct {
	uartType int32
	_        int32
	ioPort   uint32
	_        int32
	flags    uint32
	_        [2]int32
	baudBase int32
	_        [24]int32
}

const (
	rs485Enabled      = 1 << 0
	rs485RTSOnSend    = 1 << 1
	rs485RTSAfterSend = 1 << 2
	asyncLowLatency   = 1 << 13
)

func (m *serialModem) configure() error {
	if err := m.claim(); err != nil {
		return err
	}
	if err := m.setLine(); err != nil {
		return err
	}
	if err := m.setRS485(); err != nil {
		return err
	}
	// A USB adapter otherwise holds what arrives for 16 ms. Not every driver has the setting.
	var info serialInfo
	if ioctl(m.port, unix.TIOCGSERIAL, &info) == nil {
		if err := m.spec.checkDivisor(&info); err != nil {
			return err
		}
		info.flags |= asyncLowLatency
		_ = ioctl(m.port, unix.TIOCSSERIAL, &info)
	}
	return m.port.ioctlValue(unix.TCFLSH, unix.TCIFLUSH)
}

// claim keeps others from opening the port. A pseudo-terminal is left with just its
// lock: it would stay closed to us too after a crash, for as long as its far end is open.
func (m *serialModem) claim() error {
	info, err := m.port.Stat()
	if err != nil {
		return err
	}
	const firstPtyMajor, lastPtyMajor = 136, 143
	if major := unix.Major(info.Sys().(*syscall.Stat_t).Rdev); major >= firstPtyMajor && major <= lastPtyMajor {
		return nil
	}
	m.isHardware = true
	return m.port.ioctlValue(unix.TIOCEXCL, 0)
}

func (m *serialModem) setLine() error {
	speed, named := namedBauds[m.spec.Baud]
	if !named {
		speed = unix.BOTHER
	}
	// Without HUPCL, DTR stays up between openings, and a board that resets on it does not.
	line := unix.Termios{
		Iflag: unix.IGNBRK, Cflag: unix.CS8 | unix.CREAD | unix.CLOCAL | speed,
		Ispeed: uint32(m.spec.Baud), Ospeed: uint32(m.spec.Baud),
	}
	line.Cc[unix.VMIN] = 1
	if m.spec.RTSCTS {
		line.Cflag |= unix.CRTSCTS
	}
	if err := ioctl(m.port, unix.TCSETS2, &line); err != nil {
		return err
	}
	if err := ioctl(m.port, unix.TCGETS2, &line); err != nil {
		return err
	}
	return m.spec.checkGranted(&line)
}

// checkGranted finds what the driver changed, which it does without an error.
func (s Serial) checkGranted(line *unix.Termios) error {
	if err := s.checkBaud(int(line.Ospeed)); err != nil {
		return err
	}
	if s.RTSCTS && line.Cflag&unix.CRTSCTS == 0 {
		return errors.New("the port has no RTS/CTS flow control; use `flow: none`")
	}
	return nil
}

// checkDivisor finds the rate of a PC's UART, whose driver confirms whatever it is asked for
// and takes the nearest whole divisor. Other ports that call themselves 16550 may divide by fractions.
func (s Serial) checkDivisor(info *serialInfo) error {
	const port8250, port16550A, firstIOPort, pcBaudBase = 1, 4, 0x100, 115200
	if info.uartType < port8250 || info.uartType > port16550A || info.baudBase <= 0 ||
		info.ioPort < firstIOPort && info.baudBase != pcBaudBase || s.Baud > int(info.baudBase) {
		return nil
	}
	divisor := (int(info.baudBase) + s.Baud/2) / s.Baud
	return s.checkBaud(int(info.baudBase) / divisor)
}

func (s Serial) checkBaud(granted int) error {
	if math.Abs(float64(granted)/float64(s.Baud)-1) > baudTolerance {
		return fmt.Errorf("the port cannot make this rate, and offers %d baud; choose another", granted)
	}
	return nil
}

func (m *serialModem) setRS485() error {
	wanted := m.spec.RS485
	if !wanted.Enabled {
		return nil
	}
	mode := serialRS485{
		flags:         rs485Enabled | rs485RTSOnSend,
		delayBeforeMs: uint32(wanted.DelayBefore.Milliseconds()),
		delayAfterMs:  uint32(wanted.DelayAfter.Milliseconds()),
	}
	if wanted.RTSLow {
		mode.flags = rs485Enabled | rs485RTSAfterSend
	}
	granted := mode
	if ioctl(m.port, unix.TIOCSRS485, &granted) != nil {
		granted = serialRS485{}
	}
	return mode.checkGranted(granted)
}

// checkGranted finds what the driver changed, which it does without an error.
func (wanted serialRS485) checkGranted(granted serialRS485) error {
	switch {
	case granted.flags&rs485Enabled == 0:
		return errors.New("the port's driver has no RS-485 mode; remove `rs485` if the adapter switches direction by itself")
	case (granted.flags^wanted.flags)&rs485RTSOnSend != 0:
		return errors.New("the port's driver cannot give RTS this level while sending; change `rs485.rts`, and invert the signal on the board")
	case granted.delayBeforeMs != wanted.delayBeforeMs || granted.delayAfterMs != wanted.delayAfterMs:
		return fmt.Errorf("the port's driver holds RTS for %d ms before and %d ms after; set `rs485.delay_before` and `delay_after` so",
			granted.delayBeforeMs, granted.delayAfterMs)
	}
	return nil
}
