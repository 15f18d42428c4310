package bench

import (
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
)

// longPath is a link through the channel emulator.
type longPath struct {
	name    string
	link    rig.Link
	channel []string
	// allowedMbps is the TCP goodput of a full line, and share the part of it that is wanted.
	allowedMbps, share float64
	largeBuffers       bool
}

var (
	oisl10M      = rig.Link{Keys: "rate: 10M, oisl: {arq: {max_retx: 3}}"}
	repairedUSLP = rig.Link{Protocol: "uslp", Keys: "rate: 10M, round_trip: 600ms, repair: {overhead: 10%}"}
)

const oislAllows10M = oislDataRate312 * 10 / 312.5 * tcpShare

// slowPaths take little of the processor, so they run side by side.
var slowPaths = []longPath{
	{"OISL 10M with ARQ, 1,500 km", oisl10M, []string{"--range-km", "1500", "--loss", "0.005"}, oislAllows10M, 0.85, false},
	{"OISL 10M with ARQ, round trip 600 ms", oisl10M, []string{"--delay", "300ms", "--loss", "0.005"}, oislAllows10M, 0.80, false},
	{"OISL 10M with ARQ, round trip 2.6 s", oisl10M, []string{"--delay", "1300ms", "--loss", "0.002"}, oislAllows10M, 0.75, true},
	{"USLP 10M with 10% repair, round trip 600 ms", repairedUSLP, []string{"--delay", "300ms", "--loss", "0.005"}, 10, 0.75, false},
}

func (p longPath) connect(b *testing.B, channel []string) *rig.Pair {
	pair, _ := rig.ConnectThroughChannel(b, p.link, channel...)
	// These are set even to Linux's long-standing defaults, since a namespace takes the machine's.
	receive, send := 6<<20, 4<<20
	if p.largeBuffers {
		receive, send = 32<<20, 32<<20
	}
	pair.A.Sysctl("net.ipv4.tcp_wmem", fmt.Sprint("4096 16384 ", send))
	pair.B.Sysctl("net.ipv4.tcp_rmem", fmt.Sprint("4096 131072 ", receive))
	return pair
}

// transfer is one cubic connection that sends until the benchmark ends.
type transfer struct{ receivedBytes atomic.Int64 }

func (t *transfer) Write(data []byte) (int, error) {
	t.receivedBytes.Add(int64(len(data)))
	return len(data), nil
}

func startTransfer(b *testing.B, pair *rig.Pair) *transfer {
	listener := pair.B.Listen(net.JoinHostPort(rig.AddressB, "0"))
	sender := pair.A.Dial("tcp", listener.Addr().String()).(*net.TCPConn)
	raw, err := sender.SyscallConn()
	rig.Must(b, err)
	rig.Must(b, raw.Control(func(fd uintptr) {
		err = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, "cubic")
	}))
	rig.Must(b, err)
	rig.Must(b, sender.SetLinger(0))
	t := new(transfer)
	go func() {
		for data := make([]byte, 64<<10); ; {
			if _, err := sender.Write(data); err != nil {
				return
			}
		}
	}()
	go func() {
		if receiver, err := listener.Accept(); err == nil {
			defer context.AfterFunc(b.Context(), func() { receiver.Close() })()
			_, _ = io.Copy(t, receiver) // it ends with the benchmark
		}
	}()
	return t
}

// secondHalf runs a transfer on each pair, and returns their Mbit/s over the second half of the time.
func secondHalf(b *testing.B, length time.Duration, pairs ...*rig.Pair) (megabits []float64) {
	var transfers []*transfer
	for _, pair := range pairs {
		transfers = append(transfers, startTransfer(b, pair))
	}
	time.Sleep(length / 2)
	for _, t := range transfers {
		t.receivedBytes.Store(0)
	}
	half := time.Now()
	time.Sleep(length / 2)
	for _, t := range transfers {
		megabits = append(megabits, 8e-6*float64(t.receivedBytes.Load())/time.Since(half).Seconds())
	}
	return megabits
}

// pathTime is the length of a run that must span many round trips, whatever BENCH_SECONDS says.
func pathTime(length time.Duration) time.Duration {
	if onlyChecking() {
		return runTime
	}
	return length
}

// BenchmarkPathsLossy is L1 to L4, in one long run.
func BenchmarkPathsLossy(b *testing.B) {
	var pairs []*rig.Pair
	for _, p := range slowPaths {
		pairs = append(pairs, p.connect(b, p.channel))
	}
	for i, megabits := range secondHalf(b, pathTime(2*time.Minute), pairs...) {
		p := slowPaths[i]
		loss := p.channel[len(p.channel)-1]
		goodput := &figure{name: fmt.Sprintf("TCP over %s, loss %s (one run of 2 minutes)", p.name, loss), unit: "Mbit/s"}
		goodput.add(b, megabits)
		report(goodput, given("the line allows", "Mbit/s", p.allowedMbps), atLeast(p.share))
	}
}

func BenchmarkPathsFading(b *testing.B) {
	p := longPath{
		link:    rig.Link{Keys: "rate: 312.5M, oisl: {arq: {max_retx: 3}}"},
		channel: []string{"--range-km", "5000", "--loss", "0.001", "--fade-every", "1s", "--fade-for", "20ms"},
	}
	goodput := &figure{name: "TCP over OISL 312.5M with ARQ, 5,000 km, loss 0.001, a 20 ms fade each second", unit: "Mbit/s"}
	alternate(b, func(b *testing.B) {
		goodput.add(b, secondHalf(b, pathTime(20*time.Second), p.connect(b, p.channel))[0])
	})
	report(goodput, given("the line allows", "Mbit/s", oislDataRate312*tcpShare), atLeast(0.92))
}

// BenchmarkPathsPing pings across each path, without loss, beside a transfer. An idle twin of the
// path is pinged at the same time, so that a busy machine slows both.
func BenchmarkPathsPing(b *testing.B) {
	var pairs []*rig.Pair // the loaded ones, and then their twins
	for _, p := range slices.Concat(slowPaths, slowPaths) {
		pairs = append(pairs, p.connect(b, p.channel[:slices.Index(p.channel, "--loss")]))
	}
	var pings []*rig.Process
	for _, pair := range pairs {
		pair.A.Ping(rig.AddressB)
	}
	for _, pair := range pairs {
		pings = append(pings, pair.A.StartPing(rig.AddressB, "-i", "0.097", "-w", "180"))
	}
	secondHalf(b, pathTime(50*time.Second), pairs[:len(slowPaths)]...)
	var milliseconds []float64
	for _, ping := range pings {
		ping.WaitFor("time=")
		ping.Signal(syscall.SIGINT)
		milliseconds = append(milliseconds, 1e3*percentile(rig.RoundTrips(ping.Wait().Stdout), 95).Seconds())
	}
	for i, p := range slowPaths {
		added := &figure{name: "Ping's added delay beside TCP over " + p.name + ", 95th percentile (one run)", unit: "ms"}
		added.add(b, milliseconds[i]-milliseconds[len(slowPaths)+i])
		report(added, nil, atMost(20))
	}
}
