package demo

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"spacegw/cmd/spacegw/internal/emulator"
	"spacegw/hwio"
	"spacegw/internal/netns"
)

// testbed is three network namespaces in a row. The emulator runs in this
// process with its sockets in the middle one, which routes nothing: the only way
// from A to B is the link.
type testbed struct {
	gateways [2]*gateway
	space    *netns.Namespace
	began    time.Time
	workers  sync.WaitGroup
	// stop ends the context of the gateways and the emulator. The first to fail gives the cause.
	stop context.CancelCauseFunc
}

func newTestbed(directory string, stop context.CancelCauseFunc) *testbed {
	return &testbed{stop: stop, began: time.Now(), gateways: [2]*gateway{
		{name: "A", tapAddress: "198.51.100.1", hostAddress: "192.0.2.1", modemAddress: "192.0.2.2", directory: directory},
		{name: "B", side: 1, tapAddress: "198.51.100.2", hostAddress: "192.0.2.5", modemAddress: "192.0.2.6", directory: directory},
	}}
}

// start builds the testbed. Call close whether or not it succeeds.
func (t *testbed) start(ctx context.Context, protocol string, s scenario) error {
	if err := t.wire(); errors.Is(err, os.ErrPermission) {
		return needsPrivilege(err)
	} else if err != nil {
		return err
	}
	if err := t.startChannel(ctx, s); err != nil {
		return err
	}
	for name, content := range s.files {
		if err := os.WriteFile(filepath.Join(t.gateways[0].directory, name), []byte(content), 0o600); err != nil {
			return err
		}
	}
	for _, g := range t.gateways {
		if s.pathTitle != "" {
			if err := g.tuneTCP(); err != nil {
				return fmt.Errorf("set TCP's buffers in the demo's namespace: %w; in a container, /proc/sys must be writable", err)
			}
		}
		wait, err := g.start(ctx, g.configuration(protocol, s))
		if err != nil {
			return err
		}
		t.workers.Go(func() { t.stop(wait()) })
	}
	return nil
}

func (t *testbed) wire() (err error) {
	const jumboMTU = 9000 // spares the frames fragmentation
	if t.space, err = netns.New(); err != nil {
		return err
	}
	for _, g := range t.gateways {
		if g.namespace, err = netns.New(); err != nil {
			return err
		}
		if err := netns.Veth(
			netns.End{Namespace: g.namespace, Name: "modem", Addresses: []string{g.hostAddress + "/30"}},
			netns.End{Namespace: t.space, Name: "to" + g.name, Addresses: []string{g.modemAddress + "/30"}},
			jumboMTU); err != nil {
			return err
		}
	}
	return nil
}

func (t *testbed) startChannel(ctx context.Context, s scenario) error {
	var ends [2]hwio.Spec
	for i, g := range t.gateways {
		ends[i] = hwio.UDP{Local: g.modemAddress + modemPort, Remote: g.hostAddress + modemPort}
	}
	var a, b hwio.Modem
	if err := t.space.Do(func() (err error) {
		a, b, err = emulator.Open(ctx, ends[0], ends[1])
		return err
	}); err != nil {
		return err
	}
	t.workers.Go(func() {
		_, err := emulator.Relay{
			Profile: s.channel, MaxBitsPerSecond: emulator.DefaultMaxBitsPerSecond,
			Began: t.began, Stamps: s.ranges, ClockOffset: clockOffset,
		}.Run(ctx, a, b)
		t.stop(err)
	})
	return nil
}

func (t *testbed) close() {
	t.stop(nil)
	t.workers.Wait()
	for _, namespace := range []*netns.Namespace{t.space, t.gateways[0].namespace, t.gateways[1].namespace} {
		if namespace != nil {
			namespace.Close()
		}
	}
}
