package rig

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"golang.org/x/sys/unix"
)

// Pty is a serial port whose far end is the test.
type Pty struct {
	// File is the far end. Closing it unplugs the port.
	*os.File
	// Path is the port, for a serial modem's `device`.
	Path string
}

// NewPty makes a pseudo-terminal in raw mode that lasts until the test ends.
func NewPty(t testing.TB) *Pty {
	t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	Must(t, err)
	pty := &Pty{File: os.NewFile(uintptr(fd), "ptmx")}
	t.Cleanup(func() { pty.Close() })
	Must(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	Must(t, err)
	pty.Path = fmt.Sprint("/dev/pts/", number)
	Must(t, unix.IoctlSetTermios(fd, unix.TCSETS, &unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.B9600}))
	// While nobody has the port open, reading the far end would fail.
	holder, err := os.OpenFile(pty.Path, os.O_RDWR|unix.O_NOCTTY, 0)
	Must(t, err)
	t.Cleanup(func() { holder.Close() })
	return pty
}

// Cable is two serial ports joined by a null-modem cable. It carries bytes as fast
// as they come, whatever the baud rate.
type Cable struct {
	// Ports are the two devices. They keep their names when plugged in again.
	Ports [2]string

	t       testing.TB
	ends    [2]*Pty
	copying sync.WaitGroup
}

// NewCable makes a cable that is plugged in until the test ends.
func NewCable(t testing.TB) *Cable {
	t.Helper()
	dir := t.TempDir()
	c := &Cable{t: t, Ports: [2]string{filepath.Join(dir, "ttyA"), filepath.Join(dir, "ttyB")}}
	c.Plug()
	t.Cleanup(c.Unplug)
	return c
}

// Modems returns the keys of the two modems, for Link.Modems. Keys are those
// beside type and device, as in "baud: 115200".
func (c *Cable) Modems(keys string) (modems [2]string) {
	for side, port := range c.Ports {
		modems[side] = fmt.Sprintf("type: serial, device: %q, %s", port, keys)
	}
	return modems
}

// Plug makes both ports appear, after Unplug.
func (c *Cable) Plug() {
	c.t.Helper()
	c.ends = [2]*Pty{NewPty(c.t), NewPty(c.t)}
	for side, from := range c.ends {
		to := c.ends[1-side]
		c.copying.Go(func() { _, _ = io.Copy(to.File, from.File) }) // Unplug ends it with an error
		Must(c.t, os.Symlink(from.Path, c.Ports[side]))
	}
}

// Unplug makes both ports fail and vanish, as USB adapters do.
func (c *Cable) Unplug() {
	for side, end := range c.ends {
		os.Remove(c.Ports[side])
		end.Close()
	}
	c.copying.Wait()
}
