// Package tunnel is the host's side of a link: a TAP or TUN device, set up through
// netlink and kept alive, and the queue of packets that wait for the line.
//
//	device ─reader→ ring ─Collect→ queue ─Next→ link
//	device ←─Flush─ coalescer ←───Deliver────── link
//
// Packets of one flow keep their order when sent, and all do when delivered.
package tunnel

import (
	"log/slog"

	"spacegw/internal/ring"
	"spacegw/tunnel/internal/fqcodel"
	"spacegw/tunnel/internal/offload"
	"spacegw/tunnel/internal/pool"
)

// Interface is an open TAP or TUN. Any goroutine may call Reconfigure, Change, Fault
// and Close. The other methods never block, and one goroutine at a time may call them.
type Interface struct {
	keeper  *keeper
	arrived ring.Bell
	batches *ring.Ring[batch]
	buffers *pool.Pool

	// The rest belongs to the pump.
	burst     offload.Burst
	queue     *fqcodel.Queue
	coalescer *offload.Coalescer
	delivered burstMeter
	target    *device // that the coalescer's packets are for
	writer    writer
	drops     map[dropKey]uint64
}

// Open makes a device in the calling thread's network namespace, or attaches to
// a persistent one, and sets it up with its carrier off.
func Open(cfg Config, log *slog.Logger) (*Interface, error) {
	if err := cfg.check(); err != nil {
		return nil, explain(cfg.Name, err)
	}
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	i := &Interface{arrived: ring.NewBell(), buffers: new(pool.Pool), drops: map[dropKey]uint64{}}
	i.batches = ring.New[batch](ringBatches, i.arrived, ring.NewBell())
	i.coalescer = offload.NewCoalescer(cfg.Mode == ModeTAP, i.write)
	i.Attach(QueueConfig{MaxPacketBytes: pool.FullBytes, Lanes: 1})

	var err error
	i.keeper, err = startKeeper(cfg.clone(), log, func(d *device, backlog ring.Bell, done <-chan struct{}) error {
		return (&reader{device: d, batches: i.batches, buffers: i.buffers, backlog: backlog}).run(done)
	})
	if err != nil {
		return nil, explain(cfg.Name, err)
	}
	return i, nil
}

// Reconfigure applies what differs from the last Config, and keeps the device and
// whatever else was added to it. Name, Mode and Offload cannot change. After an
// error the device is as it was.
func (i *Interface) Reconfigure(cfg Config) error {
	_, err := i.Change(cfg)
	return err
}

// Change is Reconfigure as one step of several. undo puts the device back as it was,
// and logs what it cannot.
func (i *Interface) Change(cfg Config) (undo func(), err error) {
	var back func()
	if err = cfg.check(); err == nil {
		err = i.keeper.do(func() (err error) {
			back, err = i.keeper.reconfigure(cfg.clone())
			return err
		})
	}
	if err != nil {
		return nil, explain(cfg.Name, err)
	}
	return func() { _ = i.keeper.do(func() error { back(); return nil }) }, nil // a closed one needs no undoing
}

// Fault returns an error while the device is gone and cannot be made again.
func (i *Interface) Fault() error {
	if fault := i.keeper.fault.Load(); fault != nil {
		return *fault
	}
	return nil
}

// Close removes the device, unless it is persistent, and waits for the
// Interface's goroutines. Packets delivered afterwards are dropped and counted.
func (i *Interface) Close() error { return i.keeper.stop() }
