// Package ber measures a line's bit error rate, by sending and checking PN23 through a modem.
package ber

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"
	"syscall"
	"time"

	"spacegw/encap/pn23"
	"spacegw/hwio"
)

// Test describes one run.
type Test struct {
	Modem hwio.Spec
	// ReceiveModem is nil unless the pattern arrives through another modem.
	ReceiveModem hwio.Spec
	// RateBps paces the sender; 0 means as fast as the modem takes it.
	RateBps         float64
	Sends, Receives bool
	// Soft says that what arrives is int8 symbols, positive for one.
	Soft bool
	// FrameBytes is the length of each datagram or frame.
	FrameBytes int
	// Duration, counted from the modem's opening, and Bits each end the run unless 0.
	// Bits are those checked or, if the test only sends, those sent.
	Duration time.Duration
	Bits     uint64
	// Progress is called once a second.
	Progress func(Report)
}

var errFinished = errors.New("finished")

type run struct {
	Test
	modem  hwio.Modem
	opened time.Time

	mu                     sync.Mutex
	checker                pn23.Checker
	sentBits, receivedBits uint64
}

// Run measures until the test's own end, the end of ctx, or the far end's leaving.
// The report is nil if the modem did not open.
func (t Test) Run(ctx context.Context) (*Report, error) {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	modem, err := t.open(ctx)
	if err != nil {
		return nil, err
	}
	r := &run{Test: t, modem: modem, opened: time.Now()}
	var stages sync.WaitGroup
	var readErr, writeErr error
	stop := func(result *error, err error) {
		if ctx.Err() == nil {
			*result = err
		}
		end(errFinished)
	}
	stages.Go(func() { stop(&readErr, r.receive()) })
	if t.Sends {
		stages.Go(func() { stop(&writeErr, r.send(ctx)) })
	}
	r.await(ctx)
	end(errFinished)
	modem.Close()
	stages.Wait()
	r.checker.Flush()
	report := r.report()
	if err = cmp.Or(readErr, writeErr); farEndLeft(err) {
		err = nil
	}
	return &report, err
}

func (t Test) open(ctx context.Context) (hwio.Modem, error) {
	sender, err := t.Modem.Open(ctx)
	if err != nil || t.ReceiveModem == nil {
		return sender, err
	}
	receiver, err := t.ReceiveModem.Open(ctx)
	if err != nil {
		sender.Close()
		return nil, err
	}
	return modemPair{Modem: sender, receiver: receiver}, nil
}

// modemPair writes to one modem and reads from another.
type modemPair struct {
	hwio.Modem
	receiver hwio.Modem
}

func (p modemPair) Read() ([]hwio.Chunk, error) { return p.receiver.Read() }
func (p modemPair) Close() error                { return errors.Join(p.Modem.Close(), p.receiver.Close()) }

func farEndLeft(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET)
}

func (r *run) await(ctx context.Context) {
	if r.Duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.Duration)
		defer cancel()
	}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if r.Progress != nil {
				r.Progress(r.report())
			}
		case <-ctx.Done():
			return
		}
	}
}

// send writes about 5 ms of the line at a time, and stays that far ahead of it.
func (r *run) send(ctx context.Context) error {
	const batchSeconds, maxBatchBytes = 0.005, 64 << 10
	batchBytes := maxBatchBytes
	if r.RateBps > 0 {
		batchBytes = int(min(r.RateBps/8*batchSeconds, maxBatchBytes))
	}
	ends := make([]int, max(batchBytes/r.FrameBytes, 1))
	for i := range ends {
		ends[i] = (i + 1) * r.FrameBytes
	}
	batch, pattern := make([]byte, ends[len(ends)-1]), pn23.NewGenerator()
	// A pause would put fill into the pattern.
	paced := r.RateBps > 0 && !r.Modem.Traits().InsertsFill
	for sent := uint64(0); r.Receives || r.Bits == 0 || sent < r.Bits; {
		if due := r.opened.Add(time.Duration(float64(sent) / cmp.Or(r.RateBps, 1) * float64(time.Second))); paced {
			select {
			case <-time.After(time.Until(due)):
			case <-ctx.Done():
			}
		}
		if ctx.Err() != nil {
			break
		}
		pattern.Fill(batch)
		if err := r.modem.Write(batch, ends); err != nil {
			return err
		}
		sent += 8 * uint64(len(batch))
		r.mu.Lock()
		r.sentBits = sent
		r.mu.Unlock()
	}
	return nil
}

// receive also runs in a test that only sends, where it notices the far end's leaving.
func (r *run) receive() error {
	var signs slicer
	for {
		chunks, err := r.modem.Read()
		r.mu.Lock()
		for _, chunk := range chunks {
			data := chunk.Data
			if r.Soft {
				data = signs.slice(data)
			}
			if r.receivedBits += 8 * uint64(len(data)); r.Receives && !chunk.Noise {
				r.checker.Check(data)
			}
		}
		enough := r.Bits > 0 && r.checker.Stats().Bits >= r.Bits
		r.mu.Unlock()
		if err != nil || enough {
			return err
		}
	}
}

// slicer packs the signs of soft symbols.
type slicer struct {
	bytes []byte
	count int
	bits  byte
}

func (s *slicer) slice(symbols []byte) []byte {
	s.bytes = s.bytes[:0]
	for _, symbol := range symbols {
		s.bits = s.bits<<1 | byte(-int(int8(symbol))>>8&1)
		if s.count = (s.count + 1) % 8; s.count == 0 {
			s.bytes = append(s.bytes, s.bits)
		}
	}
	return s.bytes
}

func (r *run) report() Report {
	r.mu.Lock()
	defer r.mu.Unlock()
	stats := r.checker.Stats()
	return Report{
		Seconds: time.Since(r.opened).Seconds(), SentBits: r.sentBits, ReceivedBits: r.receivedBits,
		Locked: stats.Locked, Inverted: stats.Inverted, Bits: stats.Bits, Errors: stats.Errors,
		BitErrorRate: float64(stats.Errors) / float64(max(stats.Bits, 1)),
		SyncLosses:   stats.SyncLosses, UnlockedBits: stats.UnlockedBits, sendsOnly: !r.Receives,
	}
}
