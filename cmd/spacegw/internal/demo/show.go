package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"spacegw/cmd/spacegw/internal/emulator"
	"spacegw/internal/status"
)

const linkPatience = 10 * time.Second

// show is the steps of the demo, and what it prints.
type show struct {
	scenario
	a, b  *gateway
	out   io.Writer
	began time.Time // the channel's time counts from it
}

// perform is the work of the stage process.
func perform(signalled context.Context, options Options, directory string, out io.Writer) (err error) {
	var pageListener net.Listener
	if options.Keep {
		if pageListener, err = inheritPageListener(); err != nil {
			return err
		}
		defer pageListener.Close()
	}
	ctx, stop := context.WithCancelCause(signalled)
	bed := newTestbed(directory, stop)
	defer bed.close()
	s := show{scenario: options.scenario(), a: bed.gateways[0], b: bed.gateways[1], out: out, began: bed.began}

	err = bed.start(ctx, options.Protocol, s.scenario)
	if err == nil {
		err = s.play(ctx)
	}
	if err == nil && options.Keep {
		go s.a.serve(pageListener)
		s.explainAccess(pageListener.Addr())
		if <-ctx.Done(); signalled.Err() != nil {
			s.print("\nStopped. Nothing is left behind.\n")
			return nil
		}
	}
	switch {
	case signalled.Err() != nil:
		return errInterrupted
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case err == nil:
		s.print("\nEverything arrived intact. Add --keep to leave the link up and try it yourself.\n")
	}
	return err
}

func (s *show) print(format string, args ...any) { fmt.Fprintf(s.out, format, args...) }

type step struct {
	label string
	run   func(context.Context) (result string, err error)
}

func (s *show) steps() []step {
	steps := []step{{"link", s.acquire}, {"ping", s.ping}, {"TCP", s.transfer}}
	if s.ranges {
		steps = append(steps, step{"range", s.measureRange})
	}
	return steps
}

func (s *show) play(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, s.patience())
	defer cancel()
	s.introduce()
	for _, step := range s.steps() {
		s.print("  %-8s ", step.label)
		result, err := step.run(ctx)
		if err != nil {
			s.print("did not finish\n")
			if errors.Is(ctx.Err(), context.DeadlineExceeded) {
				err = fmt.Errorf("out of time after %v%s", s.patience().Round(time.Second), s.diagnosis())
			}
			return fmt.Errorf("%s: %w", step.label, err)
		}
		s.print("%s\n", result)
	}
	return s.account(ctx)
}

func (s *show) introduce() {
	s.print(`Two gateways, each in a network namespace of its own, with emulated space between them.

    gateway A  <~~~~~~~~~~~~~~~~~~~~~~~~~~~~~~>  gateway B
    %-44s %s

  protocol %s
  channel  %v
`, tapName+" "+s.a.tapAddress, tapName+" "+s.b.tapAddress, s.title, s.channel)
	if s.pathTitle != "" {
		s.print("  path     %s; TCP may use 32 MiB of buffers, and sends for %v\n", s.pathTitle, s.sendingTime)
	}
	s.print("\n")
}

func (s *show) acquire(ctx context.Context) (string, error) {
	began := time.Now()
	for _, g := range []*gateway{s.a, s.b} {
		if err := g.awaitLink(ctx, began.Add(linkPatience+10*s.channel.Delay)); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("up at both ends after %.2f s", time.Since(began).Seconds()), nil
}

func (s *show) ping(ctx context.Context) (string, error) {
	roundTrips, err := ping(ctx, s.a, s.b, s.pings, s.pingPatience)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("%d of %d answered in %.1f to %.1f ms (light needs %.1f ms)", len(roundTrips), s.pings,
		milliseconds(slices.Min(roundTrips)), milliseconds(slices.Max(roundTrips)), milliseconds(2*emulator.LightTime(s.channel.RangeMeters(time.Since(s.began))))), nil
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

func (s *show) transfer(ctx context.Context) (string, error) {
	from, to := s.a, s.b
	if s.downward {
		from, to = to, from
	}
	received, pace, err := transfer(ctx, from, to, s.transferBytes, s.sendingTime)
	if err != nil {
		return "", err
	}
	result := fmt.Sprintf("%s from %s to %s in %.1f s: goodput %s", status.FormatBytes(uint64(received.bytes)), from.name, to.name,
		pace.took.Seconds(), status.FormatRate(8*float64(received.bytes)/pace.took.Seconds()))
	if s.pathTitle != "" {
		result += fmt.Sprintf(", and %s in the second half", status.FormatRate(pace.secondHalfBps))
	}
	return fmt.Sprintf("%s\n  %-8s %x... at both ends", result, "SHA-256", received.digest[:8]), nil
}

// account prints what the gateways did to keep the traffic whole.
func (s *show) account(ctx context.Context) error {
	a, errA := s.a.status(ctx)
	b, errB := s.b.status(ctx)
	if err := errors.Join(errA, errB); err != nil {
		return err
	}
	row := func(label string, aToB, bToA uint64) []string {
		return []string{label, strconv.FormatUint(aToB, 10), strconv.FormatUint(bToA, 10)}
	}
	var text status.Text
	rows := [][]string{
		row("frames received", b.RX.Frames, a.RX.Frames),
		row("frames corrected", b.RX.Corrected, a.RX.Corrected),
		row("frames beyond repair", b.RX.Uncorrectable, a.RX.Uncorrectable),
		row("frames resent", a.TX.Retransmits, b.TX.Retransmits),
		row("packets delivered", b.RX.Packets, a.RX.Packets),
	}
	if a.Repair != nil && b.Repair != nil {
		rows = append(rows, row("packets rebuilt", b.Repair.Repaired, a.Repair.Repaired))
	}
	text.Table([]string{"", "A to B", "B to A"}, rows)
	s.print("\n%s", text.String())
	return nil
}

// diagnosis is what the gateways have to say when the traffic is stuck.
func (s *show) diagnosis() string {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	var report status.Gateway
	for _, g := range []*gateway{s.a, s.b} {
		if link, err := g.status(ctx); err == nil {
			link.Name = "gateway " + g.name
			report.Links = append(report.Links, link)
		}
	}
	if report.Links == nil {
		return ""
	}
	return "\n" + report.Text()
}

// explainAccess says how to use the running link from another terminal.
func (s *show) explainAccess(page net.Addr) {
	sudo, user := "sudo ", ""
	if os.Getenv(userNamespaceVariable) != "" {
		sudo, user = "", " --user --preserve-credentials"
	} else if os.Getenv("SUDO_USER") == "" {
		sudo = ""
	}
	self, _ := os.Executable() // it has started the gateways
	s.print("\nEverything arrived intact. The link stays up until Ctrl-C. In another terminal:\n")
	for _, pair := range [][2]*gateway{{s.a, s.b}, {s.b, s.a}} {
		g, peer := pair[0], pair[1]
		s.print("\n  # a shell on side %s, where `ping %s` crosses the link\n", g.name, peer.tapAddress)
		s.print("  %snsenter --target %d%s --net\n", sudo, g.process.Pid, user)
	}
	s.print("\n  # gateway A's status page, in a browser\n  http://%v/\n", page)
	s.print("\n  # gateway A's counters; the configurations and logs lie beside the socket\n")
	s.print("  %s%s status --watch -s %s\n", sudo, shellWord(self), shellWord(s.a.path(".sock")))
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
