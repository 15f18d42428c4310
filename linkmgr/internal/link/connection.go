package link

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"spacegw/hwio"
	"spacegw/internal/retry"
	"spacegw/internal/ring"
	"spacegw/linkmgr/internal/session"
)

const (
	// A batch is small enough to stay in the cache on its way through the stages.
	maxBatchBytes  = 80_000
	maxBatchFrames = 128

	inboundBatches = 4
	// Frames wait in the send queue, where they can be reordered, and not behind it.
	outboundBatches = 2
	// slowBatchSeconds bounds a batch for a port of known speed.
	slowBatchSeconds = 0.005
)

// connection is one opening of a modem, with its reader and writer.
type connection struct {
	advisor         *advisor
	index           int // in Config.Modems
	sends, receives bool
	traits          hwio.Traits
	config          func() *Config // whose rates may change
	modem           hwio.Modem
	inbound         *ring.Ring[inboundBatch]
	outbound        *ring.Ring[outboundBatch]
	batchBytes      int
	maxFrameBytes   int
	cueBytes        int
	writtenBytes    atomic.Uint64

	// timed says that the session wants stamps. They come from stamper, or without one from the clock.
	timed      bool
	stamper    hwio.Stamper
	departures *ring.Ring[hwio.Stamp]      // of the one probe that is under way
	handoffs   *ring.Ring[session.Handoff] // they wait for the pump's next turn
}

func newConnection(latest func() *Config, index int, modem hwio.Modem, timed bool, pumpBell ring.Bell) *connection {
	config := latest()
	c := &connection{
		advisor:       new(advisor),
		index:         index,
		sends:         config.Modems[index].Sends,
		receives:      config.Modems[index].Receives,
		traits:        config.Modems[index].Spec.Traits(),
		config:        latest,
		modem:         modem,
		inbound:       ring.New[inboundBatch](inboundBatches, pumpBell, ring.NewBell()),
		outbound:      ring.New[outboundBatch](outboundBatches, ring.NewBell(), pumpBell),
		batchBytes:    maxBatchBytes,
		maxFrameBytes: config.Plan.Shape().MaxFrameBytes,
		cueBytes:      config.Plan.Shape().CueBytes,
		timed:         timed,
		handoffs:      ring.New[session.Handoff](2*outboundBatches, ring.NewBell(), ring.NewBell()),
		departures:    ring.New[hwio.Stamp](1, pumpBell, ring.NewBell()),
	}
	if timed {
		c.stamper = startStamps(modem)
	}
	if portBps := c.traits.MaxBitsPerSecond; portBps > 0 {
		c.batchBytes = int(min(1+portBps/8*slowBatchSeconds, maxBatchBytes))
	}
	return c
}

// run returns the first error of the reader or the writer, once both have ended
// and the modem is closed.
func (c *connection) run(ctx context.Context) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var stages sync.WaitGroup
	stages.Go(func() { fail(c.read(ctx.Done())) })
	stages.Go(func() { fail(c.write(ctx.Done())) })
	<-ctx.Done()
	c.modem.Close()
	stages.Wait()
	return context.Cause(ctx)
}

func (c *connection) takeDrops(count func(sending bool, reason string, n uint64)) {
	if counter, ok := c.modem.(hwio.DropCounter); ok {
		counter.TakeDrops(count)
	}
}

// superviseModems keeps each modem open until ctx ends. One direction goes on without the other's modem.
func (l *Link) superviseModems(ctx context.Context) {
	var modems sync.WaitGroup
	for index := range l.Config().Modems {
		modems.Go(func() { retry.Forever(ctx, func() time.Duration { return l.connect(ctx, index) }) })
	}
	modems.Wait()
}

// connect opens a modem, runs it until it fails, and returns how long it was open.
func (l *Link) connect(ctx context.Context, index int) time.Duration {
	modem, err := l.Config().Modems[index].Spec.Open(ctx)
	if err != nil {
		l.tell(func(time.Time) { l.pump.health.modems[index].failed(err) })
		return 0
	}
	opened := time.Now()
	_, timed := session.As[session.Timed](l.pump.session)
	line := newConnection(l.Config, index, modem, timed && l.Config().Sends && l.Config().Receives, l.pump.bell)
	l.tell(func(now time.Time) { l.pump.attach(now, line) })
	err = line.run(ctx)
	l.tell(func(now time.Time) { l.pump.detach(now, line, err) })
	return time.Since(opened)
}
