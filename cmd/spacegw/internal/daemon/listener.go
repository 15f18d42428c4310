package daemon

import (
	"log/slog"
	"net"
	"net/http"

	"spacegw/internal/control"
)

// listener is an HTTP server whose address a reload can change.
type listener struct {
	open    func(address string) (net.Listener, error)
	address string // empty while closed
	socket  net.Listener
	server  *http.Server
}

// moveTo closes the old address first, since the new one may overlap it.
func (l *listener) moveTo(address string) error {
	if address == l.address {
		return nil
	}
	if l.close(); address == "" {
		return nil
	}
	socket, err := l.open(address)
	if err == nil {
		l.socket, l.address = socket, address
	}
	return err
}

// serve starts answering, if there is a socket that is not being answered.
func (l *listener) serve(handler http.Handler, log *slog.Logger) {
	if l.socket != nil && l.server == nil {
		l.server = control.Serve(l.socket, handler, log)
	}
}

// close lets the answers that are under way go on, among them that to the reload which moves it.
func (l *listener) close() {
	if l.server != nil {
		l.server.SetKeepAlivesEnabled(false)
	}
	if l.socket != nil {
		l.socket.Close()
	}
	l.address, l.socket, l.server = "", nil, nil
}
