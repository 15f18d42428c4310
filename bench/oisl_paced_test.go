package bench

import (
	"encoding/binary"
	"math"
	"net"
	"syscall"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// The effective data rates of the OISL standard's Table 2-4, in Mbit/s.
const (
	oislDataRate312  = 191.290
	oislDataRate1250 = 765.159
)

// tcpShare is the part of those rates that is TCP payload: a full segment, less the
// headers of IP and of TCP with timestamps, in an Ethernet frame with its FCS and
// its OISL packet header.
const tcpShare = (1500.0 - 20 - 32) / (1500 + 14 + 4 + 4)

func BenchmarkOISLPaced312(b *testing.B) {
	goodput := &figure{name: "TCP over OISL at 312.5M", unit: "Mbit/s"}
	alternate(b, func(b *testing.B) { goodput.add(b, tcpGoodput(gateways(rig.Link{Keys: "rate: 312.5M"}))(b)) })
	report(goodput, given("the line allows", "Mbit/s", oislDataRate312*tcpShare), atLeast(0.95))
}

func BenchmarkOISLPaced1250(b *testing.B) {
	goodput := &figure{name: "TCP over OISL at 1250M, ARQ", unit: "Mbit/s"}
	roundTrip := &figure{name: "Ping beside that TCP, 95th percentile", unit: "ms"}
	alternate(b, func(b *testing.B) {
		pair := rig.Connect(b, rig.Link{Keys: "rate: 1250M, oisl: {arq: {max_retx: 3}}"})
		pair.A.Ping(rig.AddressB)
		tcp := startTCP(pair.A, pair.B)
		ping := pair.A.StartPing(rig.AddressB, "-i", "0.01", "-w", "180")
		goodput.add(b, rig.IperfResult(tcp).BitsPerSecond/1e6)
		ping.WaitFor("time=")
		ping.Signal(syscall.SIGINT)
		roundTrip.add(b, 1e3*percentile(rig.RoundTrips(ping.Wait().Stdout), 95).Seconds())
	})
	report(goodput, given("the line allows", "Mbit/s", oislDataRate1250*tcpShare), atLeast(0.95))
	report(roundTrip, nil, under(10))
}

// BenchmarkOISLLatency times every packet of the load. What the gateways add is
// the 99th percentile through them, less the median over the bare veth.
func BenchmarkOISLLatency(b *testing.B) {
	added := &figure{name: "One-way delay added at 312.5M and half load, 99th percentile", unit: "ms"}
	alternate(b, func(b *testing.B) {
		pair := rig.Connect(b, rig.Link{Keys: "rate: 312.5M"})
		pair.A.Ping(rig.AddressB)
		bare := oneWayDelays(b, pair, rig.WireB, oislDataRate312/2)
		through := oneWayDelays(b, pair, rig.AddressB, oislDataRate312/2)
		added.add(b, percentile(through, 99)-percentile(bare, 50))
	})
	report(added, nil, under(2))
}

// oneWayDelays returns each packet's delay from A to an address of B, in
// milliseconds. A lost packet's is infinite.
func oneWayDelays(b *testing.B, pair *rig.Pair, address string, megabits float64) []float64 {
	receiver := pair.B.ListenUDP(net.JoinHostPort(address, "0")).(*net.UDPConn)
	rig.Must(b, receiver.SetReadBuffer(4<<20))
	rig.Must(b, receiver.SetReadDeadline(time.Now().Add(runTime+runTime/10+100*time.Millisecond)))
	sender := pair.A.Dial("udp", receiver.LocalAddr().String())
	start, sent := time.Now(), make(chan int)
	go func() { sent <- sendSteadily(sender, megabits, start, runTime) }()

	var delays []float64
	for packet := make([]byte, loadBytes); ; {
		if _, err := receiver.Read(packet); err != nil {
			break
		}
		left := time.Duration(binary.BigEndian.Uint64(packet))
		delays = append(delays, 1e3*(time.Since(start)-left).Seconds())
	}
	for total := <-sent; len(delays) < max(total, 1); {
		delays = append(delays, math.Inf(1))
	}
	return delays
}

// loadBytes is the UDP payload that fills an MTU of 1500.
const loadBytes = 1472

// sendSteadily sends full packets at a rate counted in Ethernet frames, and returns
// how many. Each begins with the time since start at which it left.
func sendSteadily(conn net.Conn, megabits float64, start time.Time, length time.Duration) (sent int) {
	const frameBits = 8 * 1518
	interval := time.Duration(frameBits / megabits * float64(time.Microsecond))
	packet := make([]byte, loadBytes)
	for due := time.Duration(0); due < length && time.Since(start) < length; due += interval {
		time.Sleep(due - time.Since(start))
		binary.BigEndian.PutUint64(packet, uint64(time.Since(start)))
		_, _ = conn.Write(packet) // One that is refused counts as lost.
		sent++
	}
	return sent
}
