package port

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// P9
func TestUnbrokenOutputEndsAtAGapAndGoesOnWithTheNextPeer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, connect := start(t, Config{Kind: Connection, Output: true, Unbroken: true})
		peer := connect()
		for _, piece := range []string{"", "a", "b", "", "", "c", "", "d"} {
			if piece == "" {
				p.OutputLost()
			}
			p.Deliver([]byte(piece))
			p.Flush()
		}
		p.OutputLost()
		p.Flush()
		for i, want := range []string{"ab", "c", "d"} {
			if i > 0 {
				peer = connect()
			}
			if got, _ := io.ReadAll(peer); string(got) != want {
				t.Errorf("peer %d got %q, want %q", i, got, want)
			}
		}
		wantDrops(t, p, map[string]uint64{})
	})
}

func TestLostInputEndsItsConnectionAndNothingOfItFollows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, connect := start(t, Config{Kind: Connection})
		peer := connect()
		p.InputLost() // it cannot be this peer's
		send(t, peer, "0a\n0b\n")
		synctest.Wait()
		p.InputLost()
		send(t, connect(), "0new\n")
		if got := strings.Join(drain(p, 0), " "); got != "0new" {
			t.Errorf("the lane holds %s", got)
		}
		wantDrops(t, p, map[string]uint64{"true stream_reset": 2})
	})
}

// P9
func TestSenderThatHeedsCongestionLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, connect := start(t, Config{Kind: Connection, Output: true})
		relieved := make(chan bool, 1)
		p.Rewire(Config{Arrived: func() { relieved <- true }})
		peer := connect()
		go func() {
			for buffer := make([]byte, 50_000); ; time.Sleep(time.Millisecond) {
				if _, err := peer.Read(buffer); err != nil {
					return
				}
			}
		}()
		for range 200 {
			if p.Congested() {
				<-relieved
			}
			p.Deliver(make([]byte, 60_000))
			p.Flush()
		}
		p.Rewire(Config{Arrived: func() {}})
		time.Sleep(time.Second)
		wantDrops(t, p, map[string]uint64{})
	})
}

// P10
func TestRewiredPortKeepsAStreamWhoseSenderWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		piecesOf := func(most int) Config {
			return Config{
				Lanes: 1, Arrived: func() {},
				Split: func(data []byte, _ bool) (int, []byte, error) {
					if n := min(len(data), most); n > 0 {
						return n, data[:n], nil
					}
					return 0, nil, nil
				},
				Steer: func(piece []byte) (int, string) { return 0, map[bool]string{true: "oversized"}[len(piece) > most] },
			}
		}
		p, connect := start(t, Config{Kind: Connection, Unbroken: true})
		p.Rewire(piecesOf(50_000))
		want := strings.Repeat("0123456", laneBytes/4)
		go send(t, connect(), want)
		synctest.Wait()
		p.Rewire(piecesOf(1000))
		if got := strings.Join(drain(p, 0), ""); got != want {
			t.Errorf("%d of %d bytes came, or not in order", len(got), len(want))
		}
	})
}

// hungDevice is a file on a disk that does not answer until the channel closes.
type hungDevice chan struct{}

func (d hungDevice) Read(func([]byte)) error   { <-d; return io.EOF }
func (d hungDevice) Write([]byte, []int) error { <-d; return io.EOF }
func (hungDevice) Close() error                { return nil }

// P17: a disk that hung kept the gateway from stopping.
func TestHungDeviceIsLeftBehindAndItsOutputCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := make(hungDevice)
		defer close(disk)
		p := Start(Config{
			Open: func(context.Context) (Device, error) { return disk, nil }, Kind: File, Output: true, Split: bufio.ScanLines, Arrived: func() {},
		}, slog.New(slog.DiscardHandler))
		p.Deliver([]byte("a"))
		p.Close()
		wantDrops(t, p, map[string]uint64{"false link_stopped": 1})
	})
}
