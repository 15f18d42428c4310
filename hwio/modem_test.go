package hwio

import (
	"bytes"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/spifake"
)

// opening opens a modem in the background, and returns the wait for it. The modem
// closes by itself, so that lost data fails a test and does not hang it.
func opening(t *testing.T, spec Spec) func() Modem {
	var m Modem
	result := make(chan error, 1)
	go func() {
		var err error
		m, err = spec.Open(t.Context())
		result <- err
	}()
	return func() Modem {
		t.Helper()
		rig.Must(t, <-result)
		return guard(t, m)
	}
}

func guard(t *testing.T, m Modem) Modem {
	watchdog := time.AfterFunc(rig.Patience, func() { m.Close() })
	t.Cleanup(func() { watchdog.Stop(); m.Close() })
	return m
}

func open(t *testing.T, spec Spec) Modem {
	t.Helper()
	return opening(t, spec)()
}

func write(t *testing.T, m Modem, text string) {
	t.Helper()
	rig.Must(t, m.Write([]byte(text), []int{len(text)}))
}

// receive reads until size bytes that are not noise have come.
func receive(t *testing.T, m Modem, size int) (data []byte, ends []int) {
	t.Helper()
	for len(data) < size {
		chunks, err := m.Read()
		rig.Must(t, err)
		for _, chunk := range chunks {
			if !chunk.Noise {
				data = append(data, chunk.Data...)
				ends = append(ends, len(data))
			}
		}
	}
	return data, ends
}

func wantText(t *testing.T, m Modem, want string) {
	t.Helper()
	if got, _ := receive(t, m, len(want)); string(got) != want {
		t.Fatalf("read %q, want %q", got, want)
	}
}

func wantError(t *testing.T, err, cause error, words string) {
	t.Helper()
	if err == nil || cause != nil && !errors.Is(err, cause) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got the error %v, want %v with %q", err, cause, words)
	}
}

func wantReadError(t *testing.T, m Modem, cause error, words string) {
	t.Helper()
	_, err := m.Read()
	wantError(t, err, cause, words)
}

func freePort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	rig.Must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

func newFIFO(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "fifo")
	rig.Must(t, unix.Mkfifo(path, 0o600))
	return path
}

// framePairs open two modems of each kind that face each other and keep frames whole.
var framePairs = map[string]func(t *testing.T) (a, b Modem){
	"tcp": func(t *testing.T) (a, b Modem) {
		listening := &TCP{Listen: freePort(t)}
		_, err := listening.listen(t.Context())
		rig.Must(t, err)
		return kissPair(t, listening, &TCP{Connect: listening.Listen})
	},
	"fifo": func(t *testing.T) (a, b Modem) {
		there, back := newFIFO(t), newFIFO(t)
		return kissPair(t, &File{Read: back, Write: there}, &File{Read: there, Write: back})
	},
	"serial": func(t *testing.T) (a, b Modem) {
		ports := rig.NewCable(t).Ports
		return kissPair(t, Serial{Device: ports[0], Baud: 3e6}, Serial{Device: ports[1], Baud: 3e6})
	},
	"spi": func(t *testing.T) (a, b Modem) {
		near, far := spifake.NewPair(t, KISSFrameEnd)
		return kissPair(t, SPI{Device: near.Path, SpeedHz: 50e6, Fill: KISSFrameEnd},
			SPI{Device: far.Path, SpeedHz: 50e6, Fill: KISSFrameEnd, Ready: GPIOLine{Chip: far.ChipPath, Offset: spifake.ReadyLine}})
	},
	"raw": func(t *testing.T) (a, b Modem) {
		near, far := rig.Hosts(t)
		return openRaw(t, near, Raw{MTU: 1500}), openRaw(t, far, Raw{})
	},
}

func kissPair(t *testing.T, a, b Spec) (Modem, Modem) {
	first, second := opening(t, KISS{Stream: a}), opening(t, KISS{Stream: b})
	return first(), second()
}

func forEachPair(t *testing.T, test func(t *testing.T, a, b Modem)) {
	for name, pair := range framePairs {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			test(t, a, b)
		})
	}
}

func TestFramesThatExactlyFillABufferCross(t *testing.T) {
	sizes := []int{1, 7, 64, 65, 66, 67, 68}
	for _, full := range []int{1500 - 8, 4096, 9000 - 8, 65536, streamReadBytes} {
		sizes = append(sizes, full-3, full-1, full, full+1)
	}
	forEachPair(t, func(t *testing.T, a, b Modem) {
		for _, way := range [][2]Modem{{a, b}, {b, a}} {
			for _, batch := range append(slices.Collect(slices.Chunk(sizes, 1)), sizes[:20], []int{maxFrameBytes}) {
				data, ends := randomDatagrams(batch...)
				written := make(chan error, 1)
				go func() { written <- way[0].Write(data, ends) }()
				if got, gotEnds := receive(t, way[1], len(data)); !bytes.Equal(got, data) || !slices.Equal(gotEnds, ends) {
					t.Fatalf("frames ending at %v arrived damaged, or ending at %v", ends, gotEnds)
				}
				rig.Must(t, <-written)
			}
		}
	})
}

func TestCloseInterruptsReadAndWrite(t *testing.T) {
	forEachPair(t, func(t *testing.T, a, _ Modem) {
		ended := make(chan error, 2)
		data, ends := randomDatagrams(60000)
		go func() { _, err := a.Read(); ended <- err }()
		go func() {
			var err error
			for err == nil {
				err = a.Write(data, ends)
			}
			ended <- err
		}()
		time.Sleep(30 * time.Millisecond)
		rig.Must(t, errors.Join(a.Close(), a.Close()))
		if first, second := <-ended, <-ended; first == nil || second == nil {
			t.Error("a closed modem returned no error")
		}
	})
}

func TestModemsDoNotAllocate(t *testing.T) {
	for _, name := range []string{"tcp", "fifo", "serial", "raw"} { // the SPI fake itself allocates
		t.Run(name, func(t *testing.T) {
			a, b := framePairs[name](t)
			data, ends := randomDatagrams(100, 2000, 7)
			round := func() {
				rig.Must(t, a.Write(data, ends))
				for frames := 0; frames < len(ends); {
					chunks, err := b.Read()
					rig.Must(t, err)
					frames += len(chunks)
				}
			}
			if n := testing.AllocsPerRun(100, round); n != 0 {
				t.Errorf("%v allocations a batch", n)
			}
		})
	}
}

func TestOpenNamesTheCauseAndTheRemedy(t *testing.T) {
	missing, plain := filepath.Join(t.TempDir(), "absent", "x"), rig.File(t, "plain", "")
	for _, c := range []struct {
		spec  Spec
		cause error
		words string
	}{
		{Serial{Device: missing, Baud: 9600}, fs.ErrNotExist, "plug it in"},
		{Serial{Device: plain, Baud: 9600}, unix.ENOTTY, "not a serial port"},
		{Serial{Device: plain}, nil, "baud rate"},
		{Serial{Device: rig.NewPty(t).Path, Baud: 9600, RS485: RS485{Enabled: true}}, nil, "no RS-485"},
		{SPI{Device: missing, SpeedHz: 1e6}, fs.ErrNotExist, "spidev driver"},
		{SPI{Device: plain, SpeedHz: 1e6}, unix.ENOTTY, "not a spidev"},
		{SPI{Device: plain, SpeedHz: 1e6, Mode: 4}, nil, "mode"},
		{&File{Read: missing}, fs.ErrNotExist, missing},
		{&File{Read: os.TempDir()}, unix.EISDIR, "directory"},
		{&File{Write: missing}, fs.ErrNotExist, missing},
		{&File{}, nil, "path"},
		{&TCP{Connect: freePort(t)}, unix.ECONNREFUSED, "listens"},
		{&TCP{}, nil, "either"},
		{KISS{Stream: &File{Read: plain}, Port: 16}, nil, "0 to 15"},
	} {
		_, err := c.spec.Open(t.Context())
		wantError(t, err, c.cause, c.words)
	}
}
