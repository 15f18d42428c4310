package bench

import (
	"slices"
	"sync"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/testkit/rig"
)

func BenchmarkIdleCPU(b *testing.B) {
	const unit = "% of a core"
	paced := &figure{name: "Idle link at 312.5M", unit: unit}
	ten := &figure{name: "Ten idle links at 312.5M", unit: unit}
	unpaced := &figure{name: "Idle link, unpaced", unit: unit}
	link := rig.Link{Keys: "rate: 312.5M"}
	alternate(b,
		func(b *testing.B) { paced.add(b, idleCPU(b, link)) },
		func(b *testing.B) { ten.add(b, idleCPU(b, slices.Repeat([]rig.Link{link}, 10)...)) },
		func(b *testing.B) { unpaced.add(b, idleCPU(b, unpacedOISL)) })
	report(paced, nil, under(5))
	report(unpaced, nil, under(1))
	report(ten, paced, atMost(10))
}

// idleCPU returns the percentage of a core that one gateway of a pair uses. If paced
// links fall behind their rate, it is scaled up to what keeping up would take.
func idleCPU(b *testing.B, links ...rig.Link) float64 {
	gateway := rig.Connect(b, links...).GatewayA
	before, start, used := gateway.Status().Links, time.Now(), gateway.CPUTime()
	time.Sleep(runTime)
	used = gateway.CPUTime() - used
	seconds := time.Since(start).Seconds()
	var sent, due float64
	for i, link := range gateway.Status().Links {
		sent += float64(link.TX.Frames - before[i].TX.Frames)
		due += link.RateBps * seconds / (8 * oisl.LineBytes)
	}
	percent := 100 * used.Seconds() / seconds
	if sent < due {
		percent *= due / sent
	}
	return percent
}

func BenchmarkMemory(b *testing.B) {
	one := &figure{name: "Peak memory, one busy link", unit: "MB"}
	ten := &figure{name: "Peak memory, ten busy links", unit: "MB"}
	window := &figure{name: "Peak memory, largest ARQ window full", unit: "MB"}
	alternate(b,
		func(b *testing.B) { one.add(b, busyMemory(b, 1)) },
		func(b *testing.B) { ten.add(b, busyMemory(b, 10)) },
		func(b *testing.B) { window.add(b, fullWindowMemory(b)) })
	report(one, nil, under(48))
	report(window, nil, under(128))
	report(ten, one, atMost(10))
}

// busyMemory runs TCP both ways over each unpaced link.
func busyMemory(b *testing.B, links int) float64 {
	pair := rig.Connect(b, slices.Repeat([]rig.Link{unpacedOISL}, links)...)
	var flows []*rig.Process
	for n := range links {
		flows = append(flows,
			pair.A.StartIperf(pair.B, rig.Address(n, rig.SideB), iperfLength("4M")...),
			pair.B.StartIperf(pair.A, rig.Address(n, rig.SideA), iperfLength("4M")...))
	}
	for _, flow := range flows {
		rig.IperfResult(flow)
	}
	return peakMegabytes(pair)
}

// fullWindowMemory overloads a link with the longest hold-off and the most resends,
// both ways. With a fifth of the frames lost, some frame always needs all its resends,
// which keeps the windows of sender and receiver open to their limit of two seconds.
func fullWindowMemory(b *testing.B) float64 {
	link := rig.Link{Keys: "rate: 312.5M, oisl: {arq: {holdoff_frames: 4080, max_retx: 5}}"}
	pair, _ := rig.ConnectThroughChannel(b, link, "--delay", "20ms", "--loss", "0.2")
	pair.A.Ping(rig.AddressB)
	var senders sync.WaitGroup
	for i, hosts := range [][2]*rig.Host{{pair.B, pair.A}, {pair.A, pair.B}} {
		sink := hosts[1].ListenUDP(rig.Address(0, rig.Side(i)) + ":0")
		conn := hosts[0].Dial("udp", sink.LocalAddr().String())
		senders.Go(func() { sendSteadily(conn, 1.2*oislDataRate312, time.Now(), 3*runTime) })
	}
	senders.Wait()
	if !onlyChecking() && pair.GatewayA.Link(rig.LinkName).TX.Retransmits == 0 {
		b.Fatal("nothing was resent")
	}
	return peakMegabytes(pair)
}

func peakMegabytes(pair *rig.Pair) float64 {
	return float64(max(pair.GatewayA.PeakResidentBytes(), pair.GatewayB.PeakResidentBytes())) / 1e6
}
