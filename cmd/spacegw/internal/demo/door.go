package demo

import (
	"fmt"
	"io"
	"net"
	"os"

	"golang.org/x/net/netutil"
)

// The door is a listener on the user's own loopback that leads to a gateway's
// read-only HTTP listener. The stage may be in another network namespace, so it
// inherits the door as its first descriptor after the standard ones.
const (
	doorDescriptor = 3
	maxVisitors    = 32
)

func openDoor() (*os.File, error) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, fmt.Errorf("listen for the status page: %w; bring the loopback interface up", err)
	}
	defer listener.Close()
	return listener.File()
}

// inheritDoor must come before the start of any process, which would inherit the door too.
func inheritDoor() (net.Listener, error) {
	file := os.NewFile(doorDescriptor, "door")
	defer file.Close()
	door, err := net.FileListener(file)
	if err != nil {
		return nil, fmt.Errorf("listen for the status page: %w", err)
	}
	return netutil.LimitListener(door, maxVisitors), nil
}

// serve passes connections on to the gateway until the door is closed.
func (g *gateway) serve(door net.Listener) {
	for {
		visitor, err := door.Accept()
		if err != nil {
			return
		}
		go g.admit(visitor)
	}
}

func (g *gateway) admit(visitor net.Conn) {
	defer visitor.Close()
	var inside net.Conn
	if g.namespace.Do(func() (err error) {
		inside, err = net.Dial("tcp4", httpAddress)
		return err
	}) != nil {
		return
	}
	defer inside.Close()
	go func() {
		_, _ = io.Copy(inside, visitor) // either end may hang up
		_ = inside.(*net.TCPConn).CloseWrite()
	}()
	_, _ = io.Copy(visitor, inside)
}
