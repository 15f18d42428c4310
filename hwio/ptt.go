package hwio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// PushToTalk keys a transmitter with a serial port's RTS or DTR while a modem of any kind sends.
// The modem's timestamps are not passed on, since the lead would falsify them.
type PushToTalk struct {
	Modem Spec
	// Device is the port. Empty means the modem's own, which must then be serial.
	Device string
	// DTR is used in place of RTS. Inverted keys the transmitter by clearing the line.
	DTR, Inverted bool
	// Lead is from keying to the first byte, and Tail from the last byte's end to release.
	Lead, Tail time.Duration
	// BitsPerSecond is the rate on the air, which tells when the last byte ends.
	// At 0 that is as soon as the modem has taken it.
	BitsPerSecond float64
}

// Traits implements Spec.
func (p PushToTalk) Traits() Traits {
	traits := p.Modem.Traits()
	if p.Device != "" {
		traits.Claims = append(slices.Clone(traits.Claims), "the device "+filepath.Clean(p.Device))
	}
	return traits
}

func (p PushToTalk) String() string { return p.Modem.String() + " with push-to-talk" }

// Open implements Spec.
func (p PushToTalk) Open(ctx context.Context) (Modem, error) {
	modem, err := p.Modem.Open(ctx)
	if err != nil {
		return nil, err
	}
	m := &keyedModem{Modem: modem, spec: p, closed: make(chan struct{})}
	port := ownPort(modem)
	if p.Device != "" {
		m.port, err = openDevice(p.Device)
		port = m.port
	} else if port == nil {
		err = errors.New("the modem is not a serial port; name a device")
	}
	if err == nil {
		m.key = func(on bool) error { return p.setLine(port, on) }
		err = errors.Join(m.key(false), p.releaseOnExit(port)) // Linux sets both lines when a port opens
	}
	if err != nil {
		m.key = func(bool) error { return nil }
		return nil, errors.Join(p.explain(err), m.Close())
	}
	return m, nil
}

func ownPort(m Modem) *device {
	switch m := m.(type) {
	case *serialModem:
		return m.port
	case *kissModem:
		return ownPort(m.Modem)
	default:
		return nil
	}
}

func (p PushToTalk) setLine(port *device, on bool) error {
	line, request := int32(unix.TIOCM_RTS), uintptr(unix.TIOCMBIC)
	if p.DTR {
		line = unix.TIOCM_DTR
	}
	if on != p.Inverted {
		request = unix.TIOCMBIS
	}
	return ioctl(port, request, &line)
}

// releaseOnExit has the kernel leave the transmitter off if this process is killed.
// It can do that only by clearing the line.
func (p PushToTalk) releaseOnExit(port *device) error {
	var line unix.Termios
	if err := ioctl(port, unix.TCGETS2, &line); err != nil {
		return err
	}
	if line.Cflag &^= unix.HUPCL; !p.Inverted {
		line.Cflag |= unix.HUPCL
	}
	return ioctl(port, unix.TCSETS2, &line)
}

func (p PushToTalk) explain(err error) error {
	name := "push-to-talk on " + p.Device
	if p.Device == "" {
		name = "push-to-talk on " + p.Modem.String()
	}
	if errors.Is(err, syscall.ENOTTY) || errors.Is(err, syscall.EINVAL) {
		return fmt.Errorf("%s: %w; the port has no RTS or DTR line", name, syscall.ENOTTY)
	}
	return fmt.Errorf("%s: %w%s", name, rootCause(err), serialRemedy(err))
}

type keyedModem struct {
	Modem
	spec   PushToTalk
	port   *device // nil if it is the modem's own
	closed chan struct{}

	mu             sync.Mutex
	key            func(on bool) error
	keyed, writing bool
	airUntil       time.Time // when all that was written will have left
	release        *time.Timer
	fault          error // of a release, or os.ErrClosed
}

func (m *keyedModem) Write(data []byte, ends []int) error {
	lead, err := m.begin()
	if err != nil {
		return m.spec.explain(err)
	}
	if lead > 0 {
		select {
		case <-time.After(lead):
		case <-m.closed:
			return os.ErrClosed
		}
	}
	defer m.end(time.Now(), len(joined(data, ends)))
	return m.Modem.Write(data, ends)
}

// begin keys the transmitter, and returns how long it needs.
func (m *keyedModem) begin() (lead time.Duration, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.writing = true; m.keyed || m.fault != nil {
		return 0, m.fault
	}
	m.keyed = true
	return m.spec.Lead, m.key(true)
}

func (m *keyedModem) end(began time.Time, bytes int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.writing = false; m.airUntil.Before(began) {
		m.airUntil = began
	}
	if rate := m.spec.BitsPerSecond; rate > 0 {
		m.airUntil = m.airUntil.Add(time.Duration(8 * float64(bytes) / rate * float64(time.Second)))
	}
	if now := time.Now(); m.airUntil.Before(now) {
		m.airUntil = now
	}
	if wait := time.Until(m.airUntil) + m.spec.Tail; m.release == nil {
		m.release = time.AfterFunc(wait, m.releaseIfIdle)
	} else {
		m.release.Reset(wait)
	}
}

func (m *keyedModem) releaseIfIdle() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.keyed && !m.writing && time.Since(m.airUntil) >= m.spec.Tail {
		m.keyed, m.fault = false, m.key(false)
	}
}

func (m *keyedModem) Close() error {
	m.mu.Lock()
	if !errors.Is(m.fault, os.ErrClosed) {
		close(m.closed)
		_ = m.key(false) // an unplugged port refuses, and keys nothing
		m.keyed, m.fault = false, os.ErrClosed
	}
	m.mu.Unlock()
	if m.port != nil {
		return errors.Join(m.Modem.Close(), closeAgain(m.port))
	}
	return m.Modem.Close()
}

func (m *keyedModem) TakeDrops(count func(sending bool, reason string, n uint64)) {
	if modem, ok := m.Modem.(DropCounter); ok {
		modem.TakeDrops(count)
	}
}

func (m *keyedModem) Inspect() Condition { return Inspect(m.Modem) }
