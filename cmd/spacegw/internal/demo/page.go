package demo

import (
	"fmt"
	"io"
	"net"
	"os"

	"golang.org/x/net/netutil"
)

// The status page has a listener on the user's own loopback that leads to a gateway's
// read-only HTTP listener. The stage may be in another network namespace, so it
// inherits the listener as its first descriptor after the standard ones.
const (
	pageDescriptor = 3
	maxPageClients = 32
)

func listenForPage() (*os.File, error) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, fmt.Errorf("listen for the status page: %w; bring the loopback interface up", err)
	}
	defer listener.Close()
	return listener.File()
}

// inheritPageListener must come before the start of any process, which would inherit the listener too.
func inheritPageListener() (net.Listener, error) {
	file := os.NewFile(pageDescriptor, "page")
	defer file.Close()
	pageListener, err := net.FileListener(file)
	if err != nil {
		return nil, fmt.Errorf("listen for the status page: %w", err)
	}
	return netutil.LimitListener(pageListener, maxPageClients), nil
}

// serve passes connections on to the gateway until the listener is closed.
func (g *gateway) serve(pageListener net.Listener) {
	for {
		client, err := pageListener.Accept()
		if err != nil {
			return
		}
		go g.forward(client)
	}
}

func (g *gateway) forward(client net.Conn) {
	defer client.Close()
	var inside net.Conn
	if g.namespace.Do(func() (err error) {
		inside, err = net.Dial("tcp4", httpAddress)
		return err
	}) != nil {
		return
	}
	defer inside.Close()
	go func() {
		_, _ = io.Copy(inside, client) // either end may hang up
		_ = inside.(*net.TCPConn).CloseWrite()
	}()
	_, _ = io.Copy(client, inside)
}
