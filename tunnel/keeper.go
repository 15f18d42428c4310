package tunnel

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"spacegw/internal/ring"
)

const (
	firstRetry = 50 * time.Millisecond
	lastRetry  = 2 * time.Second
	// firstRestoreDelay lets a command finish: `ip address flush` goes on until it finds none.
	firstRestoreDelay = 50 * time.Millisecond
)

// keeper is the goroutine that owns the device. It makes every call that may wait
// for the kernel's routing lock, so that the pump need not.
type keeper struct {
	device         atomic.Pointer[device] // nil while it is gone
	fault          atomic.Pointer[error]
	carrier        atomic.Bool
	speedMbps      atomic.Uint32 // 0 leaves it alone
	carrierChanged ring.Bell     // or the speed
	setDown        atomic.Bool
	unrestored     atomic.Pointer[error]
	overflow       overflow
	requests       chan func()
	done           chan struct{}
	stop           func() error

	// The rest belongs to the goroutine.
	config     Config
	log        *slog.Logger
	read       readFunc
	readEnded  chan error
	watch      *linkWatch
	index      int
	retry      <-chan time.Time
	retryDelay time.Duration
	complaint  string // the last one logged
	// restoreDelay grows while another program undoes the settings again and again.
	restoreDue   <-chan time.Time
	restoreDelay time.Duration
	restoredAt   time.Time
	appliedMbps  uint32
}

// readFunc reads from a device until it fails or done closes. It rings backlog
// whenever it leaves packets unread.
type readFunc func(d *device, backlog ring.Bell, done <-chan struct{}) error

func startKeeper(cfg Config, log *slog.Logger, read readFunc) (*keeper, error) {
	k := &keeper{
		carrierChanged: ring.NewBell(),
		overflow:       overflow{backlog: ring.NewBell()},
		requests:       make(chan func()),
		done:           make(chan struct{}),
		config:         cfg,
		log:            log.With("interface", cfg.Name),
		read:           read,
		readEnded:      make(chan error, 1),
	}
	started, ended := make(chan error, 1), make(chan error, 1)
	k.stop = sync.OnceValue(func() error {
		close(k.done)
		return explain(cfg.Name, <-ended)
	})
	goInThisNamespace(func(err error) {
		if err == nil {
			err = k.start()
		}
		if started <- err; err == nil {
			ended <- k.run()
		}
	})
	return k, <-started
}

func (k *keeper) start() (err error) {
	if k.watch, err = watchLinks(); err != nil {
		return err
	}
	if err = k.makeDevice(); err != nil {
		k.watch.close()
	}
	return err
}

func (k *keeper) run() error {
	defer k.watch.close()
	for {
		select {
		case <-k.carrierChanged:
			k.complain("cannot change the carrier", k.applyCarrier())
		case <-k.watch.changed:
			if time.Since(k.restoredAt) > 2*lastRetry {
				k.restoreDelay = firstRestoreDelay
			}
			if k.restoreDue == nil {
				k.restoreDue = time.After(k.restoreDelay)
			}
		case <-k.restoreDue:
			k.restoreDue = nil
			k.keepSettings()
		case <-k.overflow.suspected():
			k.overflow.due = time.After(overflowDelay)
		case <-k.overflow.due:
			k.overflow.due = nil
			k.overflow.update(k.index, k.overflow.account == &k.overflow.deviceFull)
		case request := <-k.requests:
			request()
		case err := <-k.readEnded:
			k.lose(err)
		case <-k.retry:
			k.remake()
		case <-k.done:
			return k.closeDevice()
		}
	}
}

func (k *keeper) keepSettings() {
	d := k.device.Load()
	if d == nil {
		return
	}
	// What it lacks may be another device: its bridge.
	k.watch.anyDevice.Store(k.config.Bridge != "")
	var restored []string
	setDown, err := restore(k.index, k.config, func(what string) { restored = append(restored, what) })
	if len(restored) > 0 {
		k.log.Info("put back configured settings that the interface had lost", "settings", strings.Join(restored, ", "))
		k.restoredAt, k.restoreDelay = time.Now(), min(2*k.restoreDelay, lastRetry)
	}
	if k.setDown.Store(setDown); d.fixedCarrier && !setDown {
		k.carrierChanged.Ring() // setting it up has reset its state
	}
	if k.complain("cannot restore the interface's settings", err); err == nil {
		k.watch.anyDevice.Store(false)
		k.unrestored.Store(nil)
	} else {
		k.unrestored.Store(new(explain(k.config.Name, err)))
	}
}

func (k *keeper) makeDevice() error {
	// Retries for want of a bridge should not make a device come and go.
	if _, err := findBridge(k.config.Bridge); err != nil {
		return err
	}
	d, err := openDevice(k.config)
	if err != nil {
		return err
	}
	if k.index, err = setUp(k.config, d.persistent); err != nil {
		return errors.Join(err, d.close())
	}
	if d.fixedCarrier {
		k.log.Warn("this kernel cannot switch the carrier, so routes through the interface stay in use while the link is down; Linux 5.0 can")
	}
	if k.config.wantsOffload() && !d.framing.Virtio {
		k.log.Warn("the kernel refuses offloads; packets cross the interface one at a time")
	}
	k.watch.follow(k.index)
	k.overflow.account, k.appliedMbps = nil, 0
	k.setDown.Store(false)
	k.device.Store(d)
	k.carrierChanged.Ring()
	go func() { k.readEnded <- k.read(d, k.overflow.backlog, k.done) }()
	return nil
}

func (k *keeper) closeDevice() error {
	d := k.device.Swap(nil)
	if d == nil {
		return nil
	}
	err := d.close()
	<-k.readEnded //nolint:errcheck // It says only that the device was closed.
	return err
}

func (k *keeper) applyCarrier() error {
	d := k.device.Load()
	if d == nil {
		return nil
	}
	on := k.carrier.Load()
	k.overflow.update(k.index, on)
	if mbps := k.speedMbps.Load(); mbps != k.appliedMbps {
		k.appliedMbps, _ = mbps, setSpeed(k.config.Name, mbps) // old kernels and unprivileged users go without
	}
	if d.fixedCarrier {
		return setRunning(k.index, on)
	}
	if err := d.setCarrier(on); err != nil {
		return err
	}
	announceCarrier(k.index)
	return nil
}

// lose lets go of a device whose reader has ended.
func (k *keeper) lose(cause error) {
	_ = k.device.Swap(nil).close() // it is of no use, whatever the result
	if isClosed(k.done) {
		return
	}
	k.log.Warn("the interface is gone; making it again", "cause", cause)
	k.retryDelay = firstRetry
	k.retry = time.After(k.retryDelay)
}

func (k *keeper) remake() {
	err := k.makeDevice()
	k.complain("cannot make the interface again; still trying", err)
	if err == nil {
		k.fault.Store(nil)
		k.log.Info("the interface is back")
		return
	}
	err = explain(k.config.Name, fmt.Errorf("it is gone, and cannot be made again: %w", err))
	k.fault.Store(&err)
	k.retryDelay = min(2*k.retryDelay, lastRetry)
	k.retry = time.After(k.retryDelay)
}

// complain logs an error, unless it is the same as the last.
func (k *keeper) complain(message string, err error) {
	if err == nil {
		k.complaint = ""
	} else if message+err.Error() != k.complaint {
		k.complaint = message + err.Error()
		k.log.Warn(message, "error", explain(k.config.Name, err))
	}
}

// do runs work in the goroutine, and waits for it.
func (k *keeper) do(work func() error) error {
	result := make(chan error, 1)
	select {
	case k.requests <- func() { result <- work() }:
		return <-result
	case <-k.done:
		return os.ErrClosed
	}
}

// reconfigure changes everything or nothing. undo must run in the goroutine too.
func (k *keeper) reconfigure(cfg Config) (undo func(), err error) {
	earlier := k.config
	if cfg.Name != earlier.Name || cfg.Mode != earlier.Mode || cfg.Offload != earlier.Offload {
		return nil, errors.New("name, mode and offload cannot change while it is open")
	}
	if k.device.Load() == nil {
		k.config = cfg
		return func() { k.config = earlier }, nil
	}
	before, err := takeSnapshot(k.index, earlier)
	if err != nil {
		return nil, err
	}
	undo = func() {
		k.config = earlier
		k.complain("cannot return to the interface's last settings", before.restore(cfg))
	}
	if err := change(k.index, earlier, cfg); err != nil {
		undo()
		return nil, err
	}
	if earlier.Slow && cfg.wantsOffload() && !k.device.Load().framing.Virtio {
		k.log.Warn("the interface was opened for a slow link; it takes up offloads when the gateway restarts")
	}
	k.config = cfg
	k.watch.changed.Ring() // what could not be restored may be wanted no more
	return undo, nil
}
