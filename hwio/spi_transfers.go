package hwio

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"sync"
	"time"

	"spacegw/hwio/internal/drops"
)

// maxSPIUnreadBytes bounds what waits for Read.
const maxSPIUnreadBytes = 1 << 20

// spiModem runs the bus in a goroutine of its own, since every transfer both sends
// and receives. Write hands it the next batch while the last is being clocked out, so a
// busy sender is not interrupted by fill.
type spiModem struct {
	drops.Counter
	spec    SPI
	life    context.Context // ends at Close or with a fault, which is its cause
	end     context.CancelCauseFunc
	running sync.WaitGroup

	bus       *spiBus
	pollBytes int
	fillRun   int // bytes received since the last transfer that brought more than fill

	ready       *device // nil without a ready line
	readyValues gpioLineValues
	becameReady chan struct{}

	outgoing      chan []byte
	next, sending []byte // the writer's

	arrived chan struct{}
	mu      sync.Mutex
	unread  []byte
	lent    streamBuffer // the reader's
}

func newSPIModem(spec SPI, bus *spiBus) *spiModem {
	m := &spiModem{
		spec: spec, bus: bus, fillRun: maxFrameBytes,
		outgoing: make(chan []byte), arrived: make(chan struct{}, 1), becameReady: make(chan struct{}, 1),
	}
	m.life, m.end = context.WithCancelCause(context.Background())
	return m
}

func (m *spiModem) start() {
	m.running.Go(func() { m.end(m.run()) })
	if m.ready != nil {
		m.running.Go(func() { m.end(m.watchReady()) })
	}
}

func ring(bell chan struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}

func (m *spiModem) watchReady() error {
	events := make([]byte, 16*gpioEventBytes)
	for {
		if _, err := m.ready.Read(events); err != nil {
			return m.spec.explainReady(err)
		}
		ring(m.becameReady)
	}
}

func (m *spiModem) run() error {
	interval := cmp.Or(m.spec.Poll, defaultSPIPoll)
	pollTimer := time.NewTimer(0)
	defer pollTimer.Stop()
	for {
		hasData, err := m.modemHasData()
		if err != nil {
			return err
		}
		var batch []byte
		if hasData {
			select {
			case batch = <-m.outgoing:
			default:
			}
		} else {
			select {
			case batch = <-m.outgoing:
			case <-pollTimer.C:
			case <-m.becameReady:
				continue
			case <-m.life.Done():
				return nil
			}
		}
		if err := m.send(batch); err != nil {
			return m.spec.explain(err)
		}
		if m.ready == nil {
			pollTimer.Reset(interval)
		}
	}
}

func (m *spiModem) modemHasData() (bool, error) {
	if m.ready == nil {
		return m.fillRun == 0, nil
	}
	m.readyValues = gpioLineValues{mask: 1}
	if err := ioctl(m.ready, gpioGetValues, &m.readyValues); err != nil {
		return false, m.spec.explainReady(err)
	}
	return m.readyValues.bits&1 != 0, nil
}

// send clocks out a batch with no fill inside it, or one transfer of fill if it is empty.
func (m *spiModem) send(batch []byte) error {
	if len(batch) == 0 {
		for i := range m.pollBytes {
			m.bus.tx[i] = m.spec.Fill
		}
		return m.transfer(m.pollBytes)
	}
	for len(batch) > 0 {
		n := copy(m.bus.tx, batch)
		if err := m.transfer(n); err != nil {
			return err
		}
		batch = batch[n:]
	}
	return nil
}

func (m *spiModem) transfer(n int) error {
	received, err := m.bus.exchange(n)
	if err != nil {
		return err
	}
	// Bytes that look like fill may be part of a frame, until the run is longer than any.
	// Leaving out the rest lets status tell a silent modem from a noisy one.
	switch {
	case bytes.Count(received, []byte{m.spec.Fill}) < n:
		if m.fillRun >= maxFrameBytes {
			m.keep([]byte{m.spec.Fill}) // it may be the FEND that opens a KISS frame
		}
		m.fillRun = 0
	case m.fillRun < maxFrameBytes:
		m.fillRun += n
	default:
		return nil
	}
	m.keep(received)
	ring(m.arrived)
	return nil
}

func (m *spiModem) keep(received []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.unread) >= maxSPIUnreadBytes {
		m.Receiving("spi_overflow", 1)
		return
	}
	m.unread = append(m.unread, received...)
}

func (m *spiModem) Read() ([]Chunk, error) {
	for {
		m.mu.Lock()
		m.lent.bytes, m.unread = m.unread, m.lent.bytes[:0]
		m.mu.Unlock()
		if n := len(m.lent.bytes); n > 0 {
			return m.lent.filled(n), nil
		}
		select {
		case <-m.arrived:
		case <-m.life.Done():
			return nil, context.Cause(m.life)
		}
	}
}

func (m *spiModem) Write(data []byte, ends []int) error {
	m.next = append(m.next[:0], joined(data, ends)...)
	select {
	case m.outgoing <- m.next:
		m.next, m.sending = m.sending, m.next
		return nil
	case <-m.life.Done():
		return context.Cause(m.life)
	}
}

func (m *spiModem) Close() error {
	m.end(os.ErrClosed)
	err := closeAgain(m.bus)
	if m.ready != nil {
		err = errors.Join(err, closeAgain(m.ready))
	}
	m.running.Wait()
	return err
}
