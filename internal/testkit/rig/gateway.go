package rig

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"spacegw/internal/control"
	"spacegw/internal/status"
)

// Gateway is a `spacegw run` process. If it still runs when the test ends, it must
// stop cleanly.
type Gateway struct {
	*Process   // the latest one
	Host       *Host
	ConfigPath string
	Socket     string
	StateDir   string
	// Binary is the program that the next Restart runs.
	Binary string

	env []string
}

// Gateway starts a gateway and waits until it answers. Config is a configuration
// file without `control` and `state_dir`; env adds KEY=VALUE to its environment.
func (h *Host) Gateway(config string, env ...string) *Gateway {
	h.t.Helper()
	return h.GatewayOf(Binary(h.t), config, env...)
}

// GatewayOf is Gateway with another binary, such as the ReleasedBinary.
func (h *Host) GatewayOf(binary, config string, env ...string) *Gateway {
	h.t.Helper()
	dir := h.t.TempDir()
	g := &Gateway{
		Binary:     binary,
		Host:       h,
		ConfigPath: filepath.Join(dir, "spacegw.yaml"),
		Socket:     filepath.Join(dir, "sock"),
		StateDir:   filepath.Join(dir, "state"),
		env:        env,
	}
	g.Configure(config)
	g.Restart()
	return g
}

// Configure replaces the configuration file, for the next restart or reload.
func (g *Gateway) Configure(config string) {
	g.Host.t.Helper()
	text := fmt.Sprintf("control: %q\nstate_dir: %q\n%s\n", g.Socket, g.StateDir, config)
	Must(g.Host.t, os.WriteFile(g.ConfigPath, []byte(text), 0o600))
}

// Restart starts the gateway again, after Kill or Stop or else after stopping it.
func (g *Gateway) Restart() {
	t := g.Host.t
	t.Helper()
	if g.Process != nil && g.Running() {
		g.Stop()
	}
	cmd := exec.Command(g.Binary, "run", "-c", g.ConfigPath)
	cmd.Env = append(os.Environ(), g.env...)
	process := g.Host.StartCommand(cmd)
	g.Process = process
	t.Cleanup(func() {
		if process.killed || process.waited {
			return
		}
		if !t.Failed() {
			process.Stop()
		} else if report, err := g.askStatus(); err == nil {
			t.Logf("%s: status\n%s", g.Host.name, report.Text())
		}
	})
	g.Until("the control socket", func() bool {
		_, err := g.askStatus()
		return err == nil
	})
}

func (g *Gateway) askStatus() (status.Gateway, error) {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	return control.NewClient(g.Socket).Status(ctx)
}

// Status asks the gateway for its status.
func (g *Gateway) Status() status.Gateway {
	g.t.Helper()
	report, err := g.askStatus()
	Must(g.t, err)
	return report
}

// Get returns the body of a route of the control socket, and requires success.
func (g *Gateway) Get(route string) string {
	g.t.Helper()
	conn, err := net.Dial("unix", g.Socket)
	Must(g.t, err)
	defer conn.Close()
	fmt.Fprintf(conn, "GET %s HTTP/1.0\r\n\r\n", route)
	answer, err := http.ReadResponse(bufio.NewReader(conn), nil)
	Must(g.t, err)
	body, err := io.ReadAll(answer.Body)
	Must(g.t, err)
	if answer.StatusCode != http.StatusOK {
		g.t.Fatalf("GET %s: %s: %s", route, answer.Status, body)
	}
	return string(body)
}

// Footprint is what a gateway holds.
type Footprint struct {
	// HeapGoalBytes follows the live heap, and ResidentBytes only slowly follows that.
	HeapGoalBytes, ResidentBytes float64
	Goroutines, Descriptors      float64
}

// Footprint reads it from the gateway's metrics.
func (g *Gateway) Footprint() (f Footprint) {
	g.t.Helper()
	text := g.Get("/metrics")
	for name, value := range map[string]*float64{
		"go_memstats_next_gc_bytes": &f.HeapGoalBytes, "process_resident_memory_bytes": &f.ResidentBytes,
		"go_goroutines": &f.Goroutines, "process_open_fds": &f.Descriptors,
	} {
		_, rest, _ := strings.Cut(text, "\n"+name+" ")
		_, err := fmt.Sscan(rest, value)
		Must(g.t, err)
	}
	return f
}

// Link returns the status of one link.
func (g *Gateway) Link(name string) status.Link {
	g.t.Helper()
	for _, link := range g.Status().Links {
		if link.Name == name {
			return link
		}
	}
	g.t.Fatalf("%s has no link %q", g.Host.name, name)
	return status.Link{}
}

// WaitLink waits until a link's status satisfies done, and returns it.
func (g *Gateway) WaitLink(name, what string, done func(status.Link) bool) (link status.Link) {
	g.t.Helper()
	g.Until(fmt.Sprintf("%s on %s of %s", what, name, g.Host.name), func() bool {
		link = g.Link(name)
		return done(link)
	})
	return link
}

// WaitState waits until a link is in a state, and returns its status.
func (g *Gateway) WaitState(name string, state status.State) status.Link {
	g.t.Helper()
	return g.WaitLink(name, "the state "+string(state), func(link status.Link) bool { return link.State == state })
}

// WaitUp waits until every link is up and its interface has a carrier.
func (g *Gateway) WaitUp() {
	g.t.Helper()
	for _, link := range g.Status().Links {
		if link = g.WaitState(link.Name, status.Up); link.Interface != "" {
			g.Host.WaitCarrier(link.Interface, true)
		}
	}
}

// Command runs a spacegw command, such as `link down sat1`, against this gateway.
func (g *Gateway) Command(args ...string) Result {
	g.t.Helper()
	return g.StartCommand(args...).Wait()
}

// StartCommand is Command in the background.
func (g *Gateway) StartCommand(args ...string) *Process {
	g.t.Helper()
	return g.Host.Start(Binary(g.t), slices.Concat(args, []string{"-s", g.Socket})...)
}
