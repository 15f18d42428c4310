package rig

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// Ping requires three intact answers from the system's ping, which keeps asking
// until it has them. Options go to ping, as in Ping(address, "-s", "8972").
func (h *Host) Ping(address string, options ...string) {
	h.t.Helper()
	// With a deadline ping gives up at the first "host unreachable", so it is run again.
	options = slices.Concat([]string{"-c", "3", "-i", "0.05", "-w", "10"}, options)
	var last Result
	if !poll(func() bool { last = h.StartPing(address, options...).Wait(); return last.Status != 1 }) || last.Status != 0 {
		last.Want(0)
	}
	for _, fault := range []string{"DUP!", "wrong data", "BAD CHECKSUM", "truncated"} {
		if strings.Contains(last.Stdout, fault) {
			h.t.Fatalf("%s: %s\n%s", last.name, fault, tail(last.Stdout))
		}
	}
}

// StartPing starts the system's ping with just these options. See RoundTrips.
func (h *Host) StartPing(address string, options ...string) *Process {
	h.t.Helper()
	return h.Start("ping", slices.Concat([]string{"-n"}, options, []string{address})...)
}

// KeepPinging pings for as long as a test may wait twice. A count bounds it, since with
// a deadline ping would end at the first "host unreachable".
func (h *Host) KeepPinging(address string, interval time.Duration, options ...string) *Process {
	h.t.Helper()
	return h.StartPing(address, append(options, "-i", fmt.Sprint(interval.Seconds()), "-c", fmt.Sprint(int(2*Patience/interval)))...)
}

var pingTime = regexp.MustCompile(`time=([0-9.]+) ms`)

// RoundTrips returns the time of each answer in ping's output.
func RoundTrips(output string) (times []time.Duration) {
	for _, match := range pingTime.FindAllStringSubmatch(output, -1) {
		if roundTrip, err := time.ParseDuration(match[1] + "ms"); err == nil {
			times = append(times, roundTrip)
		}
	}
	return times
}

// Transfer sends random bytes over TCP to an address of another host, and
// requires them to arrive with the same SHA-256.
func (h *Host) Transfer(to *Host, address string, size int64) {
	h.t.Helper()
	listener := to.Listen(net.JoinHostPort(address, "0"))
	defer listener.Close()
	sender := h.Dial("tcp", listener.Addr().String())
	deadline := time.Now().Add(Patience)
	Must(h.t, sender.SetDeadline(deadline))
	sent, received := sha256.New(), sha256.New()
	sendResult := make(chan error, 1)
	go func() {
		defer sender.Close()
		_, err := io.CopyN(io.MultiWriter(sender, sent), rand.NewChaCha8([32]byte{}), size)
		sendResult <- err
	}()

	Must(h.t, listener.(*net.TCPListener).SetDeadline(deadline))
	receiver, err := listener.Accept()
	Must(h.t, err)
	defer receiver.Close()
	Must(h.t, receiver.SetDeadline(deadline))
	if n, err := io.Copy(received, receiver); err != nil || n != size {
		h.t.Fatalf("TCP from %s to %s: %d of %d bytes arrived: %v", h.name, address, n, size, err)
	}
	Must(h.t, <-sendResult)
	if !slices.Equal(sent.Sum(nil), received.Sum(nil)) {
		h.t.Fatalf("TCP from %s to %s: the bytes arrived changed", h.name, address)
	}
}

// IperfTotals is what the receiving side of an iperf3 run counted.
type IperfTotals struct {
	Bytes         int64   `json:"bytes"`
	Seconds       float64 `json:"seconds"`
	BitsPerSecond float64 `json:"bits_per_second"`
}

// Iperf runs iperf3 against a server that it starts at an address of another
// host. Options go to the client, as in Iperf(to, address, "-t", "1", "-R").
func (h *Host) Iperf(to *Host, address string, options ...string) IperfTotals {
	h.t.Helper()
	return IperfResult(h.StartIperf(to, address, options...))
}

var iperfRuns atomic.Int32

// StartIperf is Iperf in the background. See IperfResult.
func (h *Host) StartIperf(to *Host, address string, options ...string) *Process {
	h.t.Helper()
	port := strconv.Itoa(5201 + int(iperfRuns.Add(1))%1000)
	to.Start("iperf3", "--server", "--one-off", "--forceflush", "--interval", "0", "--port", port).WaitFor("Server listening")
	return h.Start("iperf3", append([]string{"--client", address, "--json", "--interval", "0", "--port", port}, options...)...)
}

// IperfResult waits for a run to end, and requires that data arrived.
func IperfResult(client *Process) IperfTotals {
	client.t.Helper()
	output := client.WaitAtMost(3 * Patience).Want(0).Stdout
	var report struct {
		Error string `json:"error"`
		End   struct {
			Received IperfTotals `json:"sum_received"`
		} `json:"end"`
	}
	if err := json.Unmarshal([]byte(output), &report); err != nil {
		client.t.Fatalf("%s: %v\n%s", client.name, err, tail(output))
	}
	if report.Error != "" || report.End.Received.Bytes == 0 {
		client.t.Fatalf("%s: nothing arrived\n%s", client.name, tail(output))
	}
	return report.End.Received
}
