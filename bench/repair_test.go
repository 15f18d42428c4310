package bench

import (
	"net"
	"os/exec"
	"regexp"
	"strconv"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// BenchmarkPathsRepair runs the repair package's own benchmark, since that package is internal to linkmgr.
func BenchmarkPathsRepair(b *testing.B) {
	speed := &figure{name: "`repair` at 10% and 1% loss, both ends on one core", unit: "Mbit/s"}
	alternate(b, func(b *testing.B) {
		cmd := exec.Command(testenv.Tool(b, "go"), "test", "spacegw/linkmgr/internal/repair",
			"-run", "^$", "-bench", "Gigabit", "-cpu", "1", "-benchtime", runTime.String())
		output := rig.Start(b, cmd).WaitAtMost(runTime + 3*rig.Patience).Want(0).Stdout
		match := regexp.MustCompile(`([0-9.]+) Mbit/s`).FindStringSubmatch(output)
		if match == nil {
			b.Fatalf("no figure in:\n%s", output)
		}
		megabits, err := strconv.ParseFloat(match[1], 64)
		rig.Must(b, err)
		speed.add(b, megabits)
	})
	report(speed, nil, atLeast(1000))
}

// BenchmarkPathsOneWay sends 1 Mbit/s of datagrams through a 100 ms fade every 2 s.
func BenchmarkPathsOneWay(b *testing.B) {
	arrived := func(name, keys string) *figure {
		a, far := rig.Hosts(b)
		far.Channel(0, "--fade-every", "2s", "--fade-for", "100ms")
		rig.Join(a, far, rig.Link{
			Protocol: "aos", Interface: "mode: tun", Modems: rig.ChannelModems(0), Keys: "rate: 2M" + keys,
			SideKeys: [2]string{"direction: send", "direction: receive"},
		})
		receiver := far.ListenUDP(net.JoinHostPort(rig.AddressB, "0"))
		length := pathTime(20 * time.Second)
		rig.Must(b, receiver.SetReadDeadline(time.Now().Add(length+2*time.Second)))
		sender, sent := a.Dial("udp", receiver.LocalAddr().String()), make(chan int)
		go func() { sent <- sendSteadily(sender, 1, time.Now(), length) }()
		received := 0
		for packet := make([]byte, loadBytes); ; received++ {
			if _, _, err := receiver.ReadFrom(packet); err != nil {
				break
			}
		}
		share := &figure{name: name, unit: "%"}
		share.add(b, 100*float64(received)/float64(max(<-sent, 1)))
		return share
	}
	report(arrived("Datagrams that cross one-way AOS with fades (one run)", ""), nil, target{})
	report(arrived("The same with 30% repair", ", repair: {overhead: 30%, span: 1s}"), nil, atLeast(100))
}
