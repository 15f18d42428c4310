package e2e

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

func waitPAT(g *rig.Gateway, state string) status.Link {
	return g.WaitLink(rig.LinkName, "PAT state "+state, func(l status.Link) bool { return l.OISL.PAT.State == state })
}

func TestTerminalsAcquireLoseTrackingAndReacquire(t *testing.T) {
	t.Parallel()
	link := rig.Link{Keys: "rate: 10M, timeout: 30s, oisl: {arq: {max_retx: 3, holdoff_frames: 64}, " +
		"pat: {phase_1a: 200ms, phase_1b: 200ms, max_phase_2: 255s, max_fine: 255s, max_stop: 255s}}"}
	a, b := rig.Hosts(t)
	lead, follow := a.Gateway(rig.Config(rig.SideA, link)), b.Gateway(rig.Config(rig.SideB, link))
	pair := rig.Pair{A: a, B: b, GatewayA: lead, GatewayB: follow}
	report := func(g *rig.Gateway, words ...string) string {
		return g.Command(append([]string{"pat", "report", rig.LinkName}, words...)...).Want(0).Stdout
	}
	controller := follow.StartCommand("pat", "report", rig.LinkName, "--watch", "--json")
	controller.WaitFor(`"state":"standby"`)
	lead.WaitLink(rig.LinkName, "its reason", func(l status.Link) bool { return l.Reason == status.NotCommunicating })
	rig.Contains(t, lead.Command("status").Want(0).Stdout, "spacegw pat start", "standby", "laser off")

	// The period is short, in case the machine stalls past the start.
	start := []string{"pat", "start", rig.LinkName, "--at", time.Now().Add(700 * time.Millisecond).Format(time.RFC3339Nano),
		"--set", "period=1s", "--set", "preparation=0s"}
	lead.Command(start...).Want(0)
	follow.Command(append(start, "--role", "follow", "--wavelength", "B")...).Want(0)
	for _, g := range []*rig.Gateway{lead, follow} {
		waitPAT(g, "phase_2")
		rig.Contains(t, report(g, "hit", "--cone", "80"), "fine_acquisition", "scanning 80 µrad")
		g.Host.WaitCarrier(rig.Interface, false)
		rig.Contains(t, report(g, "tracking"), "communication")
	}
	pair.WaitUp()
	a.Ping(rig.AddressB)
	far := lead.WaitLink(rig.LinkName, "the far end's power", func(l status.Link) bool {
		report(follow, "--power", "60")
		return l.OISL.Remote != nil && l.OISL.Remote.Power != nil
	}).OISL
	if math.Abs(*far.Remote.MarginDB-3) > 0.2 || far.Local.Power != nil {
		t.Errorf("a margin of %g dB; our own view is %+v", *far.Remote.MarginDB, far.Local)
	}

	controller.WaitFor(`"state":"communication"`)
	rig.Contains(t, report(follow, "lost"), "fine_acquisition (tracking lost)")
	b.WaitCarrier(rig.Interface, false)
	controller.WaitFor(`"cause":"tracking_lost"`)
	report(follow, "tracking")
	pair.WaitUp()
	b.Ping(rig.AddressA)

	rig.Contains(t, follow.Command(start...).Want(1).Stderr, "stop it first")
	follow.Command("pat", "stop", rig.LinkName).Want(0)
	controller.WaitFor(`"state":"stop"`)
	lines := strings.Split(strings.TrimSpace(controller.Output()), "\n")
	var last status.PAT
	rig.Must(t, json.Unmarshal([]byte(lines[len(lines)-1]), &last))
	if last.StateID != 8 || last.Laser || last.Role != "follow" || last.Wavelength != "B" || last.ToneHz != 50e3 {
		t.Errorf("the controller was told %+v", last)
	}
	rig.Contains(t, report(follow, "stopped"), "standby")
}

func TestPATCommandsRefuseWrongUsage(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"start sat0 --role boss":  "lead, follow",
		"start sat0 --at noon":    "2027-03-01T12:00:00Z",
		"start sat0 --set period": "KEY=VALUE",
		"report sat0 trackin":     "tracking",
		"report sat0 --power -3":  "0 or more",
	} {
		args := append(strings.Fields("pat "+line), "-s", t.TempDir()+"/none")
		rig.Contains(t, rig.Spacegw(t, args...).Want(2).Stderr, want)
	}
}
