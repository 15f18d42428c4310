package port

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"spacegw/internal/retry"
)

const (
	// patience is how long output is kept for a device that is not open.
	patience        = time.Second
	writeBatchBytes = 64 << 10
)

var errOpening = errors.New("waiting for it to open or connect")

// supervise keeps the device open until ctx ends.
func (p *Port) supervise(ctx context.Context) {
	giveUp := p.keepOutputBriefly()
	defer func() { giveUp() }()
	var logged string
	retry.Forever(ctx, func() (open time.Duration) {
		device, err := p.config.Open(ctx)
		if err == nil {
			giveUp()
			began := time.Now()
			err = p.run(ctx, device)
			open, giveUp = time.Since(began), p.keepOutputBriefly()
		}
		p.setFault(err)
		if ctx.Err() == nil && !errors.Is(err, io.EOF) && err.Error() != logged {
			logged = err.Error()
			p.log.Warn("port closed", "detail", logged)
		}
		return open
	})
}

// keepOutputBriefly drops the output once patience has run out, so that a consumer
// who comes late gets nothing stale. The function returned ends that.
func (p *Port) keepOutputBriefly() (end func()) {
	if p.output == nil {
		return func() {}
	}
	discard := func() {
		n := 0
		for packet, ok := p.output.Pop(nil); ok; packet, ok = p.output.Pop(packet[:0]) {
			if !p.isGap(packet) {
				n++
			}
		}
		p.count(p.outputDrops, "port_closed", uint64(n))
		p.settle(n)
	}
	expired := make(chan struct{})
	timer := time.AfterFunc(patience, func() {
		p.absent.Store(true)
		discard()
		close(expired)
	})
	return func() {
		if !timer.Stop() {
			<-expired
			discard()
			p.absent.Store(false)
		}
	}
}

func (p *Port) setFault(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = err
}

// run returns the first error of the reader or the writer, once both have ended.
func (p *Port) run(ctx context.Context, device Device) error {
	p.setFault(nil)
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var stages sync.WaitGroup
	in := &input{Port: p, done: ctx.Done(), fail: fail}
	stages.Go(func() { fail(in.read(device)) })
	if p.output != nil {
		stages.Go(func() { fail(p.write(device, ctx.Done())) })
	}
	<-ctx.Done()
	if connection, ok := device.(resetter); ok && errors.Is(context.Cause(ctx), errBroken) {
		connection.Reset()
	}
	device.Close()
	stages.Wait()
	return context.Cause(ctx)
}

func (p *Port) write(device Device, done <-chan struct{}) error {
	var data []byte
	var ends []int
	// A stream begins, for its consumer, with the first byte that it gets.
	for begun, broken := false, false; !broken; {
		for data, ends = data[:0], ends[:0]; len(data) < writeBatchBytes && !p.output.Empty() && !broken; {
			start := len(data)
			if data, _ = p.output.Pop(data); p.isGap(data[start:]) {
				broken = begun
			} else {
				begun, ends = true, append(ends, len(data))
			}
		}
		if len(ends) == 0 && broken {
			break
		} else if len(ends) == 0 {
			select {
			case <-p.delivered:
				continue
			case <-done:
				return nil
			}
		}
		err := device.Write(data, ends)
		if err != nil {
			p.count(p.outputDrops, "port_closed", uint64(len(ends)))
		}
		if p.settle(len(ends)); err != nil {
			return err
		}
	}
	return errBroken
}

// settle records that packets were written or dropped.
func (p *Port) settle(packets int) {
	p.unwritten.Add(-int64(packets))
	p.written.Ring()
	if p.congested.Load() && p.output.Bytes() <= relievedBytes {
		p.congested.Store(false)
		p.intake.Lock()
		defer p.intake.Unlock()
		p.config.Arrived()
	}
}

func (p *Port) awaitWritten() {
	limit := time.NewTimer(patience)
	defer limit.Stop()
	for !p.Written() && !p.absent.Load() {
		select {
		case <-p.written:
		case <-limit.C:
			return
		}
	}
}
