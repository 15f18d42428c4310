package hwio

import (
	"bytes"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
)

func TestSerialSetsUpThePort(t *testing.T) {
	for _, spec := range []Serial{{Baud: 9600}, {Baud: 123457, RTSCTS: true}} {
		pty := rig.NewPty(t)
		spec.Device = pty.Path
		_, err := pty.WriteString("stale")
		rig.Must(t, err)
		m := open(t, spec)
		var line unix.Termios
		rig.Must(t, ioctl(m.(*serialModem).port, unix.TCGETS2, &line))
		if int(line.Ospeed) != spec.Baud || int(line.Ispeed) != spec.Baud || (line.Cflag&unix.CRTSCTS != 0) != spec.RTSCTS ||
			line.Cflag&(unix.CSIZE|unix.PARENB|unix.CSTOPB) != unix.CS8 || line.Lflag|line.Oflag != 0 {
			t.Errorf("%v: %+v", spec, line)
		}
		const special = "\r\n\x03\x04\x11\x13\x7f\xff"
		_, err = pty.WriteString(special)
		rig.Must(t, err)
		wantText(t, m, special)

		_, err = spec.Open(t.Context())
		wantError(t, err, unix.EBUSY, "has it open")
		m.Close()
		open(t, spec)
	}
}

func TestSerialRefusesWhatTheDriverChanged(t *testing.T) {
	spec := Serial{Baud: 1_000_000, RTSCTS: true}
	wantError(t, spec.checkGranted(&unix.Termios{Ospeed: 115200, Cflag: unix.CRTSCTS}), nil, "offers 115200")
	wantError(t, spec.checkGranted(&unix.Termios{Ospeed: 1_000_000}), nil, "no RTS/CTS")
	rig.Must(t, spec.checkGranted(&unix.Termios{Ospeed: 990_000, Cflag: unix.CRTSCTS}))
}

func TestAShortOrFailedSerialWriteDoesNotCountAsSent(t *testing.T) {
	pty := rig.NewPty(t)
	m := open(t, Serial{Device: pty.Path, Baud: 100e6}) // which allows more than the pty takes at once
	data, ends := randomDatagrams(300_000)
	written := make(chan error)
	go func() { written <- m.Write(data, ends) }()
	got := make([]byte, len(data))
	if _, err := io.ReadFull(pty, got); err != nil || <-written != nil || !bytes.Equal(got, data) {
		t.Fatalf("the bytes did not all arrive: %v", err)
	}

	go func() { written <- m.Write(data, ends) }()
	_, err := io.ReadFull(pty, got[:1000])
	rig.Must(t, err)
	pty.Close()
	wantError(t, <-written, unix.EIO, "unplugged")
	wantReadError(t, m, unix.EIO, "unplugged")
}

// A pseudo-terminal has no output queue, so this one is modelled: a UART drains it at 9600 baud.
func TestSerialKeepsTheKernelsQueueShortButNotEmpty(t *testing.T) {
	pty := rig.NewPty(t)
	m := open(t, Serial{Device: pty.Path, Baud: 9600}).(*serialModem)
	synctest.Test(t, func(t *testing.T) {
		const bytesPerSecond, size = 960, 1000
		start, written := time.Now(), 0
		m.queuedBytes = func() (int, error) {
			queued := written - int(time.Since(start).Seconds()*bytesPerSecond)
			if written > 0 && queued <= 0 {
				t.Errorf("the line fell idle after %d bytes", written)
			}
			if room := m.queueLimitBytes - queued; room >= m.queueLimitBytes/4 {
				written += room
			}
			return queued, nil
		}
		rig.Must(t, m.Write(randomDatagrams(size)))
		if ahead := size*time.Second/bytesPerSecond - time.Since(start); ahead < 0 || ahead > 25*time.Millisecond {
			t.Errorf("Write returned %v before the line had sent it all", ahead)
		}
	})
}
