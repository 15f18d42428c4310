// Package daemon is `spacegw run`: a gateway with its listeners, its reloads and its
// duties to the service manager.
package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"

	"spacegw/cmd/spacegw/internal/metrics"
	"spacegw/cmd/spacegw/internal/page"
	"spacegw/internal/control"
	"spacegw/internal/status"
	"spacegw/internal/version"
	"spacegw/linkmgr"
	"spacegw/systemd"
)

type daemon struct {
	*linkmgr.Gateway
	log          *slog.Logger
	config       *linkmgr.Config
	socket, http listener
	history      page.History
	// requests are those of `spacegw reload`, each with the place for its outcome.
	requests chan chan<- reloadOutcome

	mu      sync.Mutex
	reloads status.Reloads
}

type reloadOutcome struct {
	status.Reloaded
	err error
}

// Run runs the gateway of a configuration file until ctx ends. SIGHUP reads the file again.
func Run(ctx context.Context, path string, log *slog.Logger) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	config, err := load(ctx, path)
	if err != nil {
		return err
	}
	d := &daemon{
		log: log, config: config, requests: make(chan chan<- reloadOutcome),
		socket: listener{open: control.ListenSocket}, http: listener{open: listenTCP},
	}
	defer d.socket.close()
	defer d.http.close()
	// Listening comes first, so that a second gateway stops before it touches a device.
	if err := d.listen(config); err != nil {
		return err
	}
	if d.Gateway, err = linkmgr.Start(config, log); err != nil {
		return err
	}
	defer d.Close()
	d.serve()
	log.Info("gateway ready", "version", version.String(), "control", config.ControlSocket)
	systemd.Ready()

	var monitoring sync.WaitGroup
	defer monitoring.Wait()
	monitoring.Go(func() { monitor(ctx, d.Status, &d.history, log) })
	monitoring.Go(func() { followLoad(ctx, log) })
	for {
		select {
		case <-hangups:
			d.reload(ctx, path)
		case answer := <-d.requests:
			answer <- d.reload(ctx, path)
		case <-ctx.Done():
			systemd.Stopping()
			return nil
		}
	}
}

// load does not let a disk that hangs keep the gateway from stopping.
func load(ctx context.Context, path string) (*linkmgr.Config, error) {
	var config *linkmgr.Config
	loaded := make(chan error, 1)
	go func() {
		var err error
		config, err = linkmgr.LoadConfig(path)
		loaded <- err
	}()
	select {
	case err := <-loaded:
		return config, err
	case <-ctx.Done():
		return nil, fmt.Errorf("stopped while reading %s", path)
	}
}

func listenTCP(address string) (net.Listener, error) {
	socket, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; set `http` to a free address", err)
	}
	return socket, nil
}

func (d *daemon) listen(config *linkmgr.Config) error {
	if err := d.socket.moveTo(config.ControlSocket); err != nil {
		return err
	}
	return d.http.moveTo(config.HTTPAddress)
}

func (d *daemon) serve() {
	views := control.Views{"GET /metrics": metrics.Handler(d.Status), "GET /v1/history": &d.history}
	for pattern, handler := range page.Files() {
		views[pattern] = handler
	}
	d.socket.serve(control.Handler(d, views), d.log)
	d.http.serve(control.ReadOnlyHandler(d, views), d.log)
}

// Reload implements control.Gateway.
func (d *daemon) Reload(ctx context.Context) (status.Reloaded, error) {
	answer := make(chan reloadOutcome, 1)
	select {
	case d.requests <- answer:
		outcome := <-answer
		return outcome.Reloaded, outcome.err
	case <-ctx.Done():
		return status.Reloaded{}, ctx.Err()
	}
}

func (d *daemon) reload(ctx context.Context, path string) (outcome reloadOutcome) {
	systemd.Reloading()
	defer systemd.Ready()
	config, err := load(ctx, path)
	if err == nil {
		outcome.Reloaded, err = d.apply(config)
	}
	outcome.err = err
	d.recordReload(err)
	return outcome
}

// apply changes everything or nothing.
func (d *daemon) apply(config *linkmgr.Config) (outcome status.Reloaded, err error) {
	defer d.serve()
	if err = d.listen(config); err == nil {
		outcome, err = d.Apply(config)
	}
	if err == nil {
		d.config = config
	} else if undoErr := d.listen(d.config); undoErr != nil {
		err = fmt.Errorf("%w; and going back to the earlier address: %w", err, undoErr)
	}
	return outcome, err
}

func (d *daemon) recordReload(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err != nil {
		d.reloads.Refused++
		d.reloads.Error = strings.ReplaceAll(strings.TrimSpace(err.Error()), "\n", "; ")
		d.log.Error("reload refused; the earlier configuration runs on", "detail", d.reloads.Error)
		return
	}
	d.reloads.Applied++
	d.reloads.Error = ""
	d.log.Info("configuration reloaded")
}

// Status adds the reloads to the gateway's status.
func (d *daemon) Status(ctx context.Context, link string) (status.Gateway, error) {
	d.mu.Lock()
	reloads := d.reloads
	d.mu.Unlock()
	report, err := d.Gateway.Status(ctx, link)
	report.Reloads = reloads
	return report, err
}
