package demo

import (
	"net"
	"strings"
	"testing"
)

// faultyConn passes what it reads through a fault.
type faultyConn struct {
	net.Conn
	fault func(data []byte) int
}

func (c faultyConn) Read(buffer []byte) (int, error) {
	n, err := c.Conn.Read(buffer)
	if n > 0 {
		n = c.fault(buffer[:n])
	}
	return n, err
}

func TestTheTransferNoticesDamage(t *testing.T) {
	const size = 300_000
	for name, fault := range map[string]func([]byte) int{
		"none":        func(data []byte) int { return len(data) },
		"flipped bit": func(data []byte) int { data[0] ^= 1; return len(data) },
		"lost byte":   func(data []byte) int { return len(data) - 1 },
	} {
		sender, receiver := net.Pipe()
		received, err := stream(t.Context(), sender, faultyConn{receiver, fault}, size)
		if name == "none" {
			if err != nil || received.bytes != size {
				t.Errorf("a clean transfer gave %d bytes and %v", received.bytes, err)
			}
		} else if err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("a %s gave %v", name, err)
		}
	}
}
