package demo

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"spacegw/internal/control"
	"spacegw/internal/netns"
	"spacegw/internal/status"
)

const (
	tapName   = "sgw0"
	modemPort = ":7001"
	// httpAddress is within each gateway's namespace.
	httpAddress = "127.0.0.1:9740"
)

// gateway is one end of the link: `spacegw run` in a namespace of its own.
type gateway struct {
	name string
	side int // 0 for A, 1 for B
	// The addresses of its TAP, and of the two ends of the Ethernet to its modem.
	tapAddress, hostAddress, modemAddress string

	directory string
	namespace *netns.Namespace
	process   *os.Process
}

func (g *gateway) path(extension string) string {
	return filepath.Join(g.directory, strings.ToLower(g.name)+extension)
}

func (g *gateway) configuration(protocol string, s scenario) string {
	settings := strings.TrimSpace(s.settings) + "\n" + strings.TrimSpace(s.sideSettings[g.side])
	stamps := "auto"
	if s.ranges {
		stamps = "modem"
	}
	settings = strings.NewReplacer("\n", "\n    ", "SIDE", g.name).Replace(settings)
	return fmt.Sprintf(`control: %q
http: %s
state_dir: %q
links:
  - name: demo
    protocol: %s
    interface: {name: %s, addresses: [%s/30]}
    modem: {type: udp, local: %q, remote: %q, timestamps: %s}
    %s
`, g.path(".sock"), httpAddress, g.path(".state"), protocol, tapName, g.tapAddress,
		g.hostAddress+modemPort, g.modemAddress+modemPort, stamps, settings)
}

// start runs the gateway until ctx ends. wait returns when it has stopped, and says why.
func (g *gateway) start(ctx context.Context, configuration string) (wait func() error, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(g.path(".yaml"), []byte(configuration), 0o600); err != nil {
		return nil, err
	}
	log, err := os.Create(g.path(".log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.CommandContext(ctx, self, "run", "-c", g.path(".yaml"))
	cmd.Stdout, cmd.Stderr = log, log
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = stopPatience
	if err := g.namespace.Start(cmd); err != nil {
		return nil, fmt.Errorf("start gateway %s: %w", g.name, err)
	}
	g.process = cmd.Process
	return func() error {
		_ = cmd.Wait() // any end is a failure while the demo runs
		return fmt.Errorf("gateway %s stopped (%v). Its log ends:\n%s", g.name, cmd.ProcessState, g.logTail())
	}, nil
}

func (g *gateway) logTail() string {
	const tailLines = 20
	log, _ := os.ReadFile(g.path(".log"))
	lines := strings.Split(strings.TrimSpace(string(log)), "\n")
	return strings.Join(lines[max(len(lines)-tailLines, 0):], "\n")
}

func (g *gateway) status(ctx context.Context) (status.Link, error) {
	report, err := control.NewClient(g.path(".sock")).Status(ctx)
	if err != nil {
		return status.Link{}, fmt.Errorf("gateway %s: %w", g.name, err)
	}
	if len(report.Links) != 1 {
		return status.Link{}, fmt.Errorf("gateway %s has %d links, not one", g.name, len(report.Links))
	}
	return report.Links[0], nil
}

// awaitLink waits until the link is up, or until the deadline.
func (g *gateway) awaitLink(ctx context.Context, deadline time.Time) error {
	for ctx.Err() == nil {
		link, err := g.status(ctx)
		switch {
		case err == nil && link.State == status.Up:
			return nil
		case time.Now().Before(deadline):
			time.Sleep(20 * time.Millisecond)
		case err != nil:
			return err
		default:
			return fmt.Errorf("gateway %s's link is still %s: %s", g.name, link.State, link.Message)
		}
	}
	return ctx.Err()
}
