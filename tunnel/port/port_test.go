package port

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// pipeDevice is one end of a net.Pipe, on which each Write is one Read.
type pipeDevice struct{ net.Conn }

func (d pipeDevice) Read(take func([]byte)) error {
	buffer := make([]byte, 1<<16)
	n, err := d.Conn.Read(buffer)
	take(buffer[:n])
	return err
}

func (d pipeDevice) Write(data []byte, _ []int) error {
	_, err := d.Conn.Write(data)
	return err
}

// splitLines makes a packet of each line, and refuses one that starts with "!".
func splitLines(data []byte, _ bool) (int, []byte, error) {
	if data[0] == '!' {
		return 0, nil, errors.New("not a line")
	}
	return bufio.ScanLines(data, false)
}

// start returns a port, and a function that connects a peer to it.
func start(t *testing.T, config Config) (*Port, func() net.Conn) {
	t.Helper()
	peers := make(chan net.Conn)
	config.Open = func(ctx context.Context) (Device, error) {
		select {
		case conn := <-peers:
			return pipeDevice{conn}, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	config.Split, config.Lanes, config.Arrived = splitLines, 2, func() {}
	config.Steer = func(packet []byte) (int, string) {
		if packet[0] == '?' {
			return 0, "unwanted"
		}
		return int(packet[0]) % 2, ""
	}
	p := Start(config, slog.New(slog.DiscardHandler))
	t.Cleanup(p.Close)
	return p, func() net.Conn {
		ours, theirs := net.Pipe()
		peers <- theirs
		synctest.Wait()
		return ours
	}
}

func send(t *testing.T, peer net.Conn, pieces ...string) {
	t.Helper()
	for _, piece := range pieces {
		if _, err := io.WriteString(peer, piece); err != nil {
			t.Error(err)
		}
	}
}

func drain(p *Port, lane int) (packets []string) {
	for synctest.Wait(); p.Pending(lane); synctest.Wait() {
		packets = append(packets, string(p.Next(lane, nil)))
	}
	return packets
}

func wantDrops(t *testing.T, p *Port, want map[string]uint64) {
	t.Helper()
	synctest.Wait()
	got := map[string]uint64{}
	p.TakeDrops(func(sending bool, reason string, n uint64) { got[fmt.Sprint(sending, " ", reason)] += n })
	if !maps.Equal(got, want) {
		t.Errorf("dropped %v, want %v", got, want)
	}
}

func TestStreamIsSplitAndSteered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, connect := start(t, Config{Kind: Connection})
		peer := connect()
		send(t, peer, "0a\n1", "b\n?c\n0", "d", "\n1cut")
		peer.Close()
		if got := fmt.Sprint(drain(p, 0), drain(p, 1)); got != "[0a 0d] [1b]" {
			t.Errorf("the lanes hold %s", got)
		}
		wantDrops(t, p, map[string]uint64{"true unwanted": 1, "true port_cut": 1})
	})
}

func TestFastSenderWaitsOnAStreamAndIsCountedOnDatagrams(t *testing.T) {
	const count = 100
	line := "0" + strings.Repeat("x", 60_000) + "\n"
	for kind, kept := range map[Kind]int{Connection: count, File: count, Datagrams: laneBytes / len(line)} {
		synctest.Test(t, func(t *testing.T) {
			p, connect := start(t, Config{Kind: kind})
			peer := connect()
			go func() {
				for range count {
					send(t, peer, line)
				}
			}()
			if got := len(drain(p, 0)); got != kept {
				t.Errorf("kind %d kept %d packets, want %d", kind, got, kept)
			}
			want := map[string]uint64{}
			if kept < count {
				want["true port_full"] = uint64(count - kept)
			}
			wantDrops(t, p, want)
		})
	}
}

func TestNothingFollowsAFaultInAStream(t *testing.T) {
	for kind, want := range map[Kind]string{Connection: "[0a 0new]", File: "[0a 0new]", Datagrams: "[0a 0c 0new]"} {
		synctest.Test(t, func(t *testing.T) {
			p, connect := start(t, Config{Kind: kind})
			peer := connect()
			send(t, peer, "0a\n!\n0b\n")
			if _, err := io.WriteString(peer, "0c\n"); (err != nil) != (kind == Connection) {
				t.Errorf("kind %d: writing on gave %v", kind, err)
			}
			peer.Close()
			send(t, connect(), "0new\n")
			if got := fmt.Sprint(drain(p, 0)); got != want {
				t.Errorf("kind %d took %s", kind, got)
			}
			wantDrops(t, p, map[string]uint64{"true port_malformed": 1})
		})
	}
}

func TestSlowConsumerCostsCountedDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, connect := start(t, Config{Kind: Connection, Output: true})
		peer := connect()
		const count, packetBytes = 1000, 10_000
		taken := 0
		for range count {
			if p.Deliver(make([]byte, packetBytes)) {
				taken++
			}
			p.Flush()
		}
		wantDrops(t, p, map[string]uint64{"false port_full": uint64(count - taken)})
		go p.Close()
		if read, _ := io.Copy(io.Discard, peer); read != int64(taken*packetBytes) || read < outputBytes-2*packetBytes {
			t.Errorf("%d packets were taken, and %d bytes written", taken, read)
		}
	})
}

func TestLateConsumerGetsNothingStale(t *testing.T) {
	for wait, want := range map[time.Duration]string{patience / 2: "\x00\x00\x00\x03old", 2 * patience: "\x00\x00\x00\x03new"} {
		synctest.Test(t, func(t *testing.T) {
			p, connect := start(t, Config{Kind: Connection, Output: true, PrefixLength: true})
			p.Deliver([]byte("old"))
			p.Flush()
			time.Sleep(wait)
			if p.Fault() == nil {
				t.Error("a port without a peer has no fault")
			}
			peer := connect()
			defer peer.Close()
			p.Deliver([]byte("new"))
			p.Flush()
			got := make([]byte, len(want))
			if _, err := io.ReadFull(peer, got); err != nil || string(got) != want || p.Fault() != nil {
				t.Errorf("after %s came %q, %v; the fault is %v", wait, got, err, p.Fault())
			}
			if wait > patience {
				wantDrops(t, p, map[string]uint64{"false port_closed": 1})
			}
		})
	}
}
